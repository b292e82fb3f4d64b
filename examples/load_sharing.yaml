# Two Weibull units share a load, and one must work. From the Iranian Electric Industry Journal of
# Quality and Productivity 12(4), 2024, with no covariates.
#
#   wearwatch analyze examples/load_sharing.yaml --times 10,20,50
version: 1
parameters: {shape: 1.5, scale: 100, load: 4, exponent: 1.5}

units:
  first: &unit
    stages: {law: weibull_min, c: $shape, scale: $scale}
  second: *unit

system: {sharing: [first, second], need: 1, load: $load, exponent: $exponent}
