# The lightest cantilever that bears its load, computed by a C program from an input deck.
#
#   cc -o /tmp/beam examples/program/beam.c
#   evoserve run examples/program/job.yaml --workers 4 --template examples/program/beam.inp -- /tmp/beam beam.inp
#
# The best beam is 0.01 m wide and 0.0775 m high, and weighs 6.08 kg.
name: cantilever
variables:
  - {name: width, low: 0.01, high: 0.05}
  - {name: height, low: 0.02, high: 0.12}
evaluator:
  type: external
  name: cantilever
  params: {load: 2000}
objectives: [mass]
constraints:
  - stress <= 200e6
  - deflection <= 0.01
initial: measured.csv
stop:
  max_evaluations: 400
seed: 1
