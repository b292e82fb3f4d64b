# Three crystallizers of a sugar plant, from Eksploatacja i Niezawodnosc 22(2), 2020. Two must run,
# and the third is a cold standby. Each wears through three states to failure.
#
#   wearwatch analyze examples/crystallizers.yaml --times 500,1000,2000,5000
version: 1
parameters: {repair: 0.01}

units:
  A: {stages: [0.001, 0.002, 0.003], repair: $repair}
  B: {stages: [0.002, 0.004, 0.009], repair: $repair}
  C: {stages: [0.003, 0.006, 0.009], repair: $repair}

system: {standby: [A, B, C], need: 2}
