# The shortest way for a robot from (0, 0) to (10, 0), past three round obstacles.
# It drives in straight legs between waypoints that are 2 m apart from west to east.
#
#   evoserve run examples/applications/robot-path.yaml
name: robot path
variables:
  # The first and the last waypoint are fixed.
  - {name: y, size: 6, low: [0, -4, -4, -4, -4, 0], high: [0, 4, 4, 4, 4, 0]}
constants:
  x: [0, 2, 4, 6, 8, 10]
  obstacle_x: [[2.0], [5.0], [8.0]]
  obstacle_y: [[0.6], [-0.9], [0.7]]
  radius: [1.0, 1.1, 0.9]
evaluator:
  type: expression
  outputs:
    legs: hypot(diff(x), diff(y))
    length: sum(legs)
    # For each obstacle and leg: how far along the leg its nearest point is, from 0 to 1.
    along: clip(((obstacle_x - x[:-1]) * diff(x) + (obstacle_y - y[:-1]) * diff(y)) / legs^2, 0, 1)
    clearance: >-
      min(hypot(x[:-1] + along * diff(x) - obstacle_x, y[:-1] + along * diff(y) - obstacle_y), axis=1) - radius
objectives: [length]
constraints:
  - clearance >= 0
stop: {max_evaluations: 15000}
seed: 1
