# Train a network with one input, three tanh units and one output to follow a sine wave, without gradients.
# The training data are synthetic: sin(x) at 13 points from -3 to 3.
#
#   evoserve run examples/applications/neural-net.yaml
name: neural net
variables:
  - {name: input_weight, low: -2, high: 2, size: 3}
  - {name: hidden_bias, low: -4, high: 4, size: 3}
  - {name: output_weight, low: -3, high: 3, size: 3}
  - {name: output_bias, low: -1, high: 1}
constants:
  x: [[-3], [-2.5], [-2], [-1.5], [-1], [-0.5], [0], [0.5], [1], [1.5], [2], [2.5], [3]]
evaluator:
  type: expression
  outputs:
    prediction: tanh(x * input_weight + hidden_bias) @ output_weight + output_bias
    rms_error: sqrt(mean((prediction - sin(x[:, 0]))^2))
objectives: [rms_error]
stop: {target: 0.02, max_evaluations: 200000}
seed: 1
