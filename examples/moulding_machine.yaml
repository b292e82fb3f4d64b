# The injection moulding machine Hang9, from Gol-Ahmadi and Raissi, J. Appl. Res. Ind. Eng. 5(1),
# 2018. docs/models.md says where this departs from the paper.
version: 1
time_unit: min

types:
  moulding-machine:
    sensors:
      temperature:
        unit: °C
        chart:
          size: 5
          limits: {lcl: 21.898, center: 24.051, ucl: 26.205}
    stresses:
      heat: {sensor: temperature, factor: 1.76}  # From the chart's upper limit up.
    modes:
      wear:
        model: stages
        hidden: true  # Only an inspection shows that it has failed.
        stresses: [heat]
        stages:
          - {ends: 1200, rate: 0.000277}
          - {ends: 2400, rate: 0.000416}
          - {ends: 3600, rate: 0.000833}
          - {ends: 4200, rate: 0.0015}
          - {ends: 4800, rate: 0.01666}
        replace_at: 4200  # The paper's ε, 1000, would scrap it with some 1600 min left.
    policy:
      inspect_every: 600
      forecast: present  # As the paper does, assume that the present stress lasts.

assets:
  hang9: moulding-machine
