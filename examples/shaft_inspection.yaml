# How often to measure the shafts of crystallizer_shafts.yaml, and at what crack to replace them.
# The costs are Wearwatch's own examples.
#
#   wearwatch optimize examples/shaft_inspection.yaml
version: 1
time_unit: d
parameters: {floor: 0.98, failure: 20000}

inspection:
  mode:
    {model: degradation, sensor: crack_mm, limit: 100, path: {shape: power, exponent: 0.513},
     onset: 8.42, life: 90, spread: 0.9, noise: 2}
  costs: {inspection: 50, preventive: 2000, corrective: $failure}
  floor: $floor
