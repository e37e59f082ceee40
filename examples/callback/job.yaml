# A light bracket that lasts long, computed by your own HTTP server.
#
#   python3 examples/callback/simulator.py &
#   evoserve run examples/callback/job.yaml
#
# Run it twice: the second job gives the same answer from the cache, without one call.
name: bracket
variables:
  - {name: width, type: real, low: 0.1, high: 2.0}
  - {name: ribs, type: integer, low: 1, high: 8}
  - {name: steel, type: choice, values: [A36, A572]}
evaluator:
  type: callback
  url: http://127.0.0.1:9000/simulate
  version: mesh-3
objectives:
  - {name: mass, goal: minimize}
  - {name: life, goal: maximize}
constraints:
  - width + 0.1 * ribs <= 2
  - stress <= 250
stop:
  max_evaluations: 400
seed: 7
