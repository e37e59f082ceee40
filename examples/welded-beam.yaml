# The cheapest welded beam that carries its load.
# The built-in plugin brings the variables, the objective and the constraints.
#
#   evoserve run examples/welded-beam.yaml
name: welded beam
evaluator:
  type: plugin
  name: welded_beam
stop:
  max_evaluations: 20000
seed: 1
