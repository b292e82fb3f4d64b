# When to replace the units of load_sharing.yaml. The paper's matrices and costs are illegible, so
# the values from `coefficient` down are Wearwatch's own examples.
#
#   wearwatch optimize examples/load_sharing_policy.yaml
version: 1
parameters: {floor: 0.95}

hazard_limit:
  weibull: {shape: 1.5, scale: 100}
  load: 4
  exponent: 1.5
  coefficient: 0.5
  moves:  # A worn partner wears its mate.
    - [[0.85, 0.13, 0.02], [0, 0.85, 0.15], [0, 0, 1]]
    - [[0.70, 0.25, 0.05], [0, 0.70, 0.30], [0, 0, 1]]
    - [[0.50, 0.35, 0.15], [0, 0.50, 0.50], [0, 0, 1]]
  interval: 5
  inspections: 20
  costs: {replacement: 100, repair: 60, downtime: 50}
  floor: $floor
