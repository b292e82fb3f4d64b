# Cracks in the shafts of ten crystallizers in a sugar plant. crystallizer_shafts.csv holds their
# measured lengths, from Table 1 of Eksploatacja i Niezawodnosc 22(2), 2020.
#
#   wearwatch replay examples/crystallizer_shafts.yaml examples/crystallizer_shafts.csv
version: 1
clock: elapsed
time_unit: d

types:
  shaft:
    sensors:
      crack_mm: {unit: mm, manual: true}
    modes:
      crack:
        model: degradation
        sensor: crack_mm
        replace_at: 85
        limit: 100
        # The fleet's mean path is 11.78 (t - 8.42)^0.513; its lives differ tenfold.
        path: {shape: power, exponent: 0.513}
        onset: 8.42
        life: 90
        spread: 0.9
        noise: 2
    policy:
      inspect_every: 10
      risk: 0.2

assets:
  shaft-*: shaft
