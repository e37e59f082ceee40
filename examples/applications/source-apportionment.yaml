# Which share of the dust on a filter comes from traffic, a coal plant, soil and sea spray?
# Each source has its own mix of six tracers. The constraint is linear, so every design tried meets it.
# The data are synthetic: the filter holds shares of 0.40, 0.25, 0.20 and 0.15, measured to two digits.
#
#   evoserve run examples/applications/source-apportionment.yaml
name: source apportionment
variables:
  - {name: share, low: 0, high: 1, size: 4}
constants:
  profiles:  # mg of tracer in a gram of dust: a row for each tracer, a column for each source
    - [2, 5, 38, 1]
    - [45, 8, 3, 1]
    - [4, 30, 2, 0]
    - [1, 2, 0, 55]
    - [6, 3, 24, 4]
    - [12, 26, 9, 2]
  measured: [9.8, 21, 9.5, 9.2, 8.6, 13]
evaluator:
  type: expression
  outputs:
    misfit: sum((profiles @ share / measured - 1)^2)
objectives: [misfit]
constraints:
  - sum(share) == 1
stop: {max_evaluations: 5000}
seed: 1
