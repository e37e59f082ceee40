"""Scores a key to a substitution cipher by how much its reading looks like a sample of the language."""

import re
from functools import cache
from string import ascii_lowercase

import numpy as np

from evoserve import objective

ALPHABET = ascii_lowercase + " "
SYMBOLS = np.array(list(ALPHABET))
SPACE = ALPHABET.index(" ")


@cache
def codes(text: str) -> np.ndarray:
    words = " ".join(re.findall("[a-z]+", text.lower()))
    return np.array([ALPHABET.index(symbol) for symbol in f" {words} "])


@cache
def surprises(sample: str) -> np.ndarray:
    """In bits, for each symbol after each two. Shorter contexts fill in for what the sample lacks."""
    text = codes(sample)
    triples = np.zeros((len(ALPHABET),) * 3)
    np.add.at(triples, (text[:-2], text[1:-1], text[2:]), 1)
    chances = np.full(len(ALPHABET), 1 / len(ALPHABET))
    for counts in (triples.sum(axis=(0, 1)), triples.sum(axis=0), triples):
        chances = (counts + 10 * chances) / (counts.sum(axis=-1, keepdims=True) + 10)
    return -np.log2(chances)


@objective(inline=True, vectorized=True)
def cipher(design: dict[str, np.ndarray], message: str, sample: str) -> dict[str, np.ndarray]:
    """`key[i]` is the letter that the alphabet's i-th stands for. Spaces stand for themselves."""
    keys = np.pad(design["key"], ((0, 0), (0, 1)), constant_values=SPACE)
    plain = keys[:, codes(message)]
    letters = np.ascontiguousarray(SYMBOLS[plain[:, 1:-1]])
    return {
        "surprise": surprises(sample)[plain[:, :-2], plain[:, 1:-1], plain[:, 2:]].mean(axis=1),
        "reading": letters.view(f"U{letters.shape[1]}")[:, 0],
    }
