# The crystallizers' bearings, in weeks. Displacement follows 0.1 t² + 0.2 t + 2.1 µm, plus noise,
# to a limit of 20, and the first shock triples its pace. That is the paper's; the random failures
# and the repair time are Wearwatch's own examples.
#
#   wearwatch simulate examples/crystallizer_bearings.yaml --times 4,8,12,26
#
# Without shocks: --set shock_factor=1. Without degradation as well: --set life=1e9.
version: 1
time_unit: week
parameters: {life: 12.416, shock_factor: 3, random_failures: 0.01, repair_time: 2}

units:
  A: &bearing
    stages: $random_failures
    degradation:
      process: path
      start: 2.1
      limit: 20
      path: {shape: quadratic, curvature: 0.8613}
      life: $life
      noise: {law: weibull_min, c: 1, scale: 0.7}
    shocks:
      gap: {law: gamma, a: 10, scale: 0.2}
      factor: $shock_factor
    repair: {law: lognorm, s: 0.4, scale: $repair_time}
  B: *bearing
  C: *bearing

system: {standby: [A, B, C], need: 2}
