# Find a hidden word, being told only how many letters of each guess are in the right place.
#
#   evoserve run examples/applications/word-guess.yaml
name: word guess
variables:
  - name: guess
    type: choice
    size: 8
    values: [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z]
evaluator:
  type: expression
  outputs:
    right: >-
      (guess[0] == "m") + (guess[1] == "u") + (guess[2] == "t") + (guess[3] == "a")
      + (guess[4] == "t") + (guess[5] == "i") + (guess[6] == "o") + (guess[7] == "n")
objectives:
  - {name: right, goal: maximize}
stop: {target: 8, max_evaluations: 100000}
seed: 1
