# Find Kepler's third law in the orbits of the planets: the best formula of each size for the period in
# years, from the distance to the Sun in astronomical units.
#
#   evoserve run examples/symbolic-regression.yaml
name: Kepler's third law
evaluator:
  type: plugin
  name: symbolic_regression
  params:
    data:
      distance: [0.387, 0.723, 1.000, 1.524, 5.203, 9.537, 19.19, 30.07]
      period: [0.241, 0.615, 1.000, 1.881, 11.86, 29.46, 84.01, 164.8]
    target: period
    functions: ["+", "-", "*", pdiv, psqrt]
    max_depth: 4
objectives: [error, size]
stop: {max_evaluations: 1000}
seed: 1
