# Common-cause failure, human error and waiting for repair, from Ram and Manglik, Cogent
# Engineering 3, 2016. docs/papers.md says why its availability differs from the paper's.
#
#   wearwatch analyze examples/common_cause.yaml --times 1,5,10,15
version: 1
parameters: {alpha: 0.03, beta: 0.02, omega: 0.01, lambda_c: 0.035, lambda_h: 0.045}

chain:
  states:
    {good: up, waiting: down, in-repair: down, degraded: degraded, catastrophic: down, human: down}
  transitions:
    - {from: good, to: waiting, rate: $alpha}
    - {from: waiting, to: in-repair, rate: $omega}
    - {from: good, to: degraded, rate: $beta}
    - {from: [good, degraded], to: catastrophic, rate: $lambda_c}
    - {from: [good, degraded], to: human, rate: $lambda_h}
    - {from: [in-repair, catastrophic, human], to: good, rate: 1}

profit: {revenue: 1, cost: 0.1}
