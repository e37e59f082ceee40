# Where to base an ambulance in a town of 6 by 6 km, so that it reaches the average call soonest.
# A river runs from west to east at north = 4, and has two bridges. The counts of calls are synthetic.
#
#   evoserve run examples/applications/emergency-unit.yaml
name: emergency unit
variables:
  - {name: east, low: 0, high: 6}
  - {name: north, low: 0, high: 6}
constants:
  calls:  # in a year, for each square kilometre, with north at the top
    - [9, 14, 6, 3, 8, 21]
    - [12, 25, 7, 4, 15, 30]
    - [5, 11, 9, 6, 18, 12]
    - [2, 6, 13, 10, 22, 7]
    - [1, 4, 8, 17, 9, 3]
    - [0, 2, 5, 6, 4, 1]
  square_east: [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]
  square_north: [[5.5], [4.5], [3.5], [2.5], [1.5], [0.5]]
  river: 4
  bridges: [1, 5]
evaluator:
  type: expression
  outputs:
    # Two minutes to set out, and 1.5 for each kilometre.
    minutes: >-
      2 + 1.5 / sum(calls) * sum(calls * (
        hypot(square_east - east, square_north - north)
        if (square_north > river) == (north > river) else
        min(
          hypot(bridges[0] - east, river - north) + hypot(square_east - bridges[0], square_north - river),
          hypot(bridges[1] - east, river - north) + hypot(square_east - bridges[1], square_north - river)
        )
      ))
objectives: [minutes]
stop: {max_evaluations: 5000}
seed: 1
