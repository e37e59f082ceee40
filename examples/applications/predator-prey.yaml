# Fit the Lotka-Volterra equations to counts of hares and lynxes:
#
#   hares' / hares = births - predation * lynxes        lynxes' / lynxes = feeding * hares - deaths
#
# The growth between two counts is compared with the equations' at the midpoint, so nothing is integrated.
# The counts are synthetic: a solution for the rates 0.8, 0.04, 0.005 and 0.6, rounded to whole animals.
#
#   evoserve run examples/applications/predator-prey.yaml
name: predator and prey
variables:
  - {name: births, low: 0.01, high: 10, log: true}
  - {name: predation, low: 0.001, high: 1, log: true}
  - {name: feeding, low: 0.0001, high: 0.1, log: true}
  - {name: deaths, low: 0.01, high: 10, log: true}
constants:
  interval: 0.5  # years
  hares: [200, 228, 239, 223, 181, 134, 96, 72, 58, 51, 49, 50, 55, 63, 74, 90, 111, 138, 169, 202, 229]
  lynxes: [12, 15, 20, 27, 33, 36, 36, 33, 29, 24, 20, 17, 14, 12, 11, 10, 9, 9, 10, 12, 15]
evaluator:
  type: expression
  outputs:
    hare_misfit: norm(diff(log(hares)) / interval - births + predation * (lynxes[1:] + lynxes[:-1]) / 2)
    lynx_misfit: norm(diff(log(lynxes)) / interval - feeding * (hares[1:] + hares[:-1]) / 2 + deaths)
    misfit: hare_misfit^2 + lynx_misfit^2
objectives: [misfit]
stop: {max_evaluations: 15000}
seed: 1
