"""Crossover and mutation of formula trees. A child is always within the limits of depth and size."""

import numpy as np

from evoserve_engine.space.grammar import Grammar, Tree, any_of

_FUNCTION_SHARE = 0.9
_CROSSOVER_TRIES = 5
_DEEPEST_GROWTH = 3


def _subtree(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> slice:
    start = any_of(range(len(tree)), rng)
    return slice(start, grammar.end(tree, start))


def _grafted(tree: Tree, place: slice, branch: Tree) -> Tree:
    return tree[: place.start] + branch + tree[place.stop :]


def crossover(grammar: Grammar, mother: Tree, father: Tree, rng: np.random.Generator) -> Tree:
    """The mother with a subtree of the father's in place of one of hers, or as she is if none fits."""
    functions = [place for place, code in enumerate(father) if code in grammar.functions] or [0]
    for _ in range(_CROSSOVER_TRIES):
        # Half of a tree's nodes are leaves, and a leaf carries little of what made the father good.
        start = any_of(functions if rng.random() < _FUNCTION_SHARE else range(len(father)), rng)
        child = _grafted(mother, _subtree(grammar, mother, rng), father[start : grammar.end(father, start)])
        if grammar.fits(child):
            return child
    return mother


def regrow(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    """Subtree mutation: a random tree takes the place of any subtree."""
    place = _subtree(grammar, tree, rng)
    levels = grammar.max_depth - grammar.depths(tree)[place.start]
    depth = min(levels, any_of(range(1, _DEEPEST_GROWTH + 1), rng))
    return _grafted(tree, place, grammar.grown(depth, grammar.max_size - len(tree) + len(tree[place]), rng))


def wrap(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    """Makes a subtree an argument of a new function, which adds a term or a factor and loses nothing."""
    place, function = _subtree(grammar, tree, rng), any_of(grammar.functions, rng)
    other = [grammar.leaf(rng) for _ in range(grammar.arity(function) - 1)]
    arguments = tree[place] + other if rng.random() < 0.5 else other + tree[place]
    child = _grafted(tree, place, [function, *arguments])
    return child if grammar.fits(child) else hoist(grammar, tree, rng)


def hoist(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    """Puts a part of a subtree in the subtree's place, which makes the tree smaller."""
    place = _subtree(grammar, tree, rng)
    start = any_of(range(place.start, place.stop)[1:] or [place.start], rng)
    return _grafted(tree, place, tree[start : grammar.end(tree, start)])


def replace_node(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    """Point mutation: one node becomes any that takes as many arguments."""
    place = any_of(range(len(tree)), rng)
    alike = [code for code in grammar.functions if grammar.arity(code) == grammar.arity(tree[place])]
    return _grafted(tree, slice(place, place + 1), [any_of(alike, rng) if alike else grammar.leaf(rng)])


def nudge_constant(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    """Moves a constant by a distance that is even on a log scale, from one step to the whole range."""
    codes = grammar.constants
    if not (places := [place for place, code in enumerate(tree) if code in codes]):
        return regrow(grammar, tree, rng)
    place = any_of(places, rng)
    moved = tree[place] + any_of((-1, 1), rng) * int(len(codes) ** rng.random())
    return _grafted(tree, slice(place, place + 1), [min(max(moved, codes[0]), codes[-1])])


_MUTATIONS = (regrow, wrap, hoist, replace_node, nudge_constant, nudge_constant)


def mutate(grammar: Grammar, tree: Tree, rng: np.random.Generator) -> Tree:
    return _MUTATIONS[any_of(range(len(_MUTATIONS)), rng)](grammar, tree, rng)
