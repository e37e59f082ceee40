# Ten antennas stand in a line, half a wavelength apart. How strongly should each be fed, so that the
# highest side lobe is as low as it can be? The array is symmetric, so five amplitudes describe it.
# Dolph's Chebyshev taper is the exact answer: -32.26 dB.
#
#   evoserve run examples/applications/antenna-array.yaml
name: antenna array
variables:
  - {name: amplitude, low: 0.05, high: 1, size: 5}  # from the middle outwards
constants:
  position: [[0.25], [0.75], [1.25], [1.75], [2.25]]  # in wavelengths from the middle
  beam_edge: 0.3  # the sine of the angle from broadside at which the side lobes begin
evaluator:
  type: expression
  outputs:
    side_lobe: >-
      max(abs(amplitude @ cos(2 * pi * position * (beam_edge + (1 - beam_edge) * arange(141) / 140))))
      / sum(amplitude)
    decibels: 20 * log10(side_lobe)
objectives: [decibels]
stop: {max_evaluations: 15000}
seed: 1
