# A periodic wave that keeps its shape under the Korteweg-de Vries equation, u_t + u u_x + u_xxx = 0.
# Seen from a frame that moves at its speed, it satisfies (u - speed) u' + u''' = 0.
# Write u as the sum of a[k - 1] cos kx, fix the first term to rule out flat water, and minimize what is
# left of the equation. The exact wave has the terms 24 k q^k / (1 - q^2k), with q = 0.2.
#
#   evoserve run examples/applications/cnoidal-wave.yaml
name: cnoidal wave
variables:
  - {name: a, size: 8, low: [5, -3, -1, -1, -0.1, -0.1, -0.1, -0.1], high: [5, 3, 1, 1, 0.1, 0.1, 0.1, 0.1]}
  - {name: speed, low: -2, high: 2}
constants:
  k: [[1], [2], [3], [4], [5], [6], [7], [8]]
  # Half a period: the wave is symmetric.
  x: [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.4, 2.6, 2.8, 3.0]
evaluator:
  type: expression
  outputs:
    u: a @ cos(k * x)
    residual: mean(((u - speed) * (a @ (-k * sin(k * x))) + a @ (k^3 * sin(k * x)))^2)
objectives: [residual]
stop: {max_evaluations: 30000}
seed: 1
