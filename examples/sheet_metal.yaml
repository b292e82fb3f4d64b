# A sheet-metal plant in its useful life, with constant rates. The paper's 80 h are 0.112 month.
#
#   wearwatch analyze examples/sheet_metal.yaml --times 0.112,1,12
version: 1
time_unit: month

parameters:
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
    - {from: 0, to: 1, rate: $lambda1}
    - {from: 0, to: 2, rate: $lambda2}
    - {from: 0, to: 3, rate: $lambda3}
    - {from: 0, to: 4, rate: $lambda4}
    - {from: 0, to: 5, rate: $lambda5}
    - {from: 0, to: 6, rate: $lambda6}
    - {from: 0, to: 7, rate: $lambda7}
    - {from: 1, to: 0, rate: $mu1}
    - {from: 2, to: 0, rate: $mu2}
    - {from: 3, to: 0, rate: $mu3}
    - {from: 4, to: 0, rate: $mu4}
    - {from: 5, to: 0, rate: $mu5}
    - {from: 6, to: 0, rate: $mu6}
    - {from: 7, to: 0, rate: $mu7}
    - {from: [2, 3, 4, 5], to: 1, rate: $lambda1}
    - {from: 2, to: 6, rate: $lambda3}
    - {from: 3, to: 6, rate: $lambda2}
    - {from: 4, to: 7, rate: $lambda5}
    - {from: 5, to: 7, rate: $lambda4}
    - {from: [4, 5], to: 2, rate: $lambda2}
    - {from: [4, 5], to: 3, rate: $lambda3}
    - {from: [2, 3], to: 4, rate: $lambda4}
    - {from: [2, 3], to: 5, rate: $lambda5}
