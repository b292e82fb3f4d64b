# The sheet-metal plant wearing out, under three plans of maintenance. Each failure rate has its
# constant value at 10 h, and grows as a Weibull's. `--set step=0.014` takes the paper's 10 h steps.
#
#   wearwatch analyze examples/sheet_metal_wear_out.yaml --times 0.056,0.112
version: 1
time_unit: month

parameters:
  shape: 2
  step: 0
  lambda1: 0.05
  lambda2: 0.01
  lambda3: 0.005
  lambda4: 0.003
  lambda5: 0.001
  lambda6: 0.02
  lambda7: 0.015
  mu1: 0.02
  mu2: 0.01
  mu3: 0.01
  mu4: 0.01
  mu5: 0.01
  mu6: 0.02
  mu7: 0.02

chain:
  states: {0: up, 1: down, 2: degraded, 3: degraded, 4: degraded, 5: degraded, 6: down, 7: down}
  start: {0: 0.45, 1: 0.05, 2: 0.1, 3: 0.1, 4: 0.1, 5: 0.1, 6: 0.05, 7: 0.05}
  transitions:
    - {from: 0, to: 1, rate: $lambda1, ageing: &ageing {shape: $shape, at: 0.014}}
    - {from: 0, to: 2, rate: $lambda2, ageing: *ageing}
    - {from: 0, to: 3, rate: $lambda3, ageing: *ageing}
    - {from: 0, to: 4, rate: $lambda4, ageing: *ageing}
    - {from: 0, to: 5, rate: $lambda5, ageing: *ageing}
    - {from: 0, to: 6, rate: $lambda6, ageing: *ageing}
    - {from: 0, to: 7, rate: $lambda7, ageing: *ageing}
    - {from: 1, to: 0, rate: $mu1}
    - {from: 2, to: 0, rate: $mu2}
    - {from: 3, to: 0, rate: $mu3}
    - {from: 4, to: 0, rate: $mu4}
    - {from: 5, to: 0, rate: $mu5}
    - {from: 6, to: 0, rate: $mu6}
    - {from: 7, to: 0, rate: $mu7}
    - {from: [2, 3, 4, 5], to: 1, rate: $lambda1, ageing: *ageing}
    - {from: 2, to: 6, rate: $lambda3, ageing: *ageing}
    - {from: 3, to: 6, rate: $lambda2, ageing: *ageing}
    - {from: 4, to: 7, rate: $lambda5, ageing: *ageing}
    - {from: 5, to: 7, rate: $lambda4, ageing: *ageing}
    - {from: [4, 5], to: 2, rate: $lambda2, ageing: *ageing}
    - {from: [4, 5], to: 3, rate: $lambda3, ageing: *ageing}
    - {from: [2, 3], to: 4, rate: $lambda4, ageing: *ageing}
    - {from: [2, 3], to: 5, rate: $lambda5, ageing: *ageing}

step: {length: $step, rates_at: end}

profit: {revenue: 14000, cost: 8400, period: 0.014}  # For each 10 h.
plans:
  major: {set: {shape: 1.5}, cost: 10000, every: 3.024}  # 2160 h
  minor: {set: {shape: 2}, cost: 2000, every: 1.008}  # 720 h
  none: {set: {shape: 2.5}}
