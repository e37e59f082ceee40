# Evolve a finite-state machine that plays the iterated prisoner's dilemma against eight well-known strategies.
# A machine starts in state 0. Its state gives its move, and the opponent's move gives its next state.
# Tit for tat earns 2.61 a round here. To earn more, a machine must find out whom it can exploit.
#
#   evoserve run examples/applications/prisoners-dilemma.yaml --plugins examples/applications/prisoners_dilemma.py
name: prisoner's dilemma
variables:
  - {name: cooperates, type: boolean, size: 8}
  - {name: after_cooperation, type: choice, size: 8, values: [0, 1, 2, 3, 4, 5, 6, 7]}
  - {name: after_defection, type: choice, size: 8, values: [0, 1, 2, 3, 4, 5, 6, 7]}
evaluator:
  type: plugin
  name: prisoners_dilemma
  params:
    rounds: 30
    opponents:
      cooperator: {cooperates: [true], after_cooperation: [0], after_defection: [0]}
      defector: {cooperates: [false], after_cooperation: [0], after_defection: [0]}
      alternator: {cooperates: [true, false], after_cooperation: [1, 0], after_defection: [1, 0]}
      grudger: {cooperates: [true, false], after_cooperation: [0, 1], after_defection: [1, 1]}
      pavlov: {cooperates: [true, false], after_cooperation: [0, 1], after_defection: [1, 0]}
      tit_for_tat: {cooperates: [true, false], after_cooperation: [0, 0], after_defection: [1, 1]}
      wary_tit_for_tat: {cooperates: [false, true], after_cooperation: [1, 1], after_defection: [0, 0]}
      tit_for_two_tats: {cooperates: [true, true, false], after_cooperation: [0, 0, 0], after_defection: [1, 2, 2]}
objectives:
  - {name: payoff, goal: maximize}
algorithm: {name: ep, population_size: 100}
stop: {max_evaluations: 10000}
seed: 1
