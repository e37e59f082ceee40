# The can that holds 330 ml with the least metal. Lengths are in cm.
#
#   evoserve run examples/plugin/job.yaml --plugins examples/plugin/can.py
name: can
variables:
  - {name: radius, low: 1, high: 10}
  - {name: height, low: 1, high: 30}
evaluator:
  type: plugin
  name: can
  params: {lid_thickness: 2}
objectives: [metal]
constraints:
  - volume >= 330
stop:
  max_evaluations: 5000
seed: 1
