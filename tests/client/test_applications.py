"""The example applications, each checked against an answer that is worked out in another way."""

import json

import numpy as np
import pytest

from evoserve.cli.files.job_file import JobFile
from tests.client.samples import EXAMPLES

APPLICATIONS = EXAMPLES / "applications"


@pytest.fixture
def solve(evoserve, server):
    def solve(name):
        done = evoserve("run", APPLICATIONS / f"{name}.yaml", "--json", "--url", server.url)
        assert done.returncode == 0, done.stderr
        best = json.loads(done.stdout)["best"]
        assert best["feasible"]
        return best["variables"] | best["outputs"]

    return solve


def constants(name):
    given = JobFile.read(str(APPLICATIONS / f"{name}.yaml")).definition["constants"]
    return {key: np.squeeze(value) for key, value in given.items()}


def test_the_word_is_guessed(solve):
    assert "".join(solve("word-guess")["guess"]) == "mutation"


def test_no_site_on_a_fine_grid_beats_the_emergency_unit(solve):
    town = constants("emergency-unit")
    squares = (town["square_east"] + 1j * town["square_north"][:, None]).ravel()
    sites = (np.linspace(0, 6, 121) + 1j * np.linspace(0, 6, 121)[:, None]).reshape(-1, 1)
    detours = [abs(sites - bridge) + abs(bridge - squares) for bridge in town["bridges"] + 4j]
    ways = np.where((sites.imag > 4) == (squares.imag > 4), abs(sites - squares), np.minimum(*detours))
    minutes = 2 + 1.5 * np.average(ways, axis=1, weights=town["calls"].ravel())
    assert solve("emergency-unit")["minutes"] == pytest.approx(minutes.min(), abs=0.01)


def test_the_antenna_array_has_chebyshevs_side_lobes(solve):
    ratio = np.cosh(9 * np.arccosh(1 / np.cos(np.pi * 0.3 / 2)))
    assert solve("antenna-array")["decibels"] == pytest.approx(-20 * np.log10(ratio), abs=0.5)


def test_the_cipher_is_broken(solve):
    reading = solve("cipher")["reading"]
    opening = "the ferry will not sail before the storm has passed so bring the horses down to the old mill"
    assert np.mean([found == meant for found, meant in zip(reading, opening, strict=False)]) > 0.85


# Whether each strategy cooperates next, from its own moves so far and the other player's.
STRATEGIES = [
    lambda own, other: not other or other[-1],
    lambda own, other: True,
    lambda own, other: False,
    lambda own, other: bool(other) and other[-1],
    lambda own, other: other[-2:] != [False, False],
    lambda own, other: all(other),
    lambda own, other: own[-1:] == other[-1:],
    lambda own, other: len(own) % 2 == 0,
]


def mean_payoff(player):
    payoffs = []
    for opponent in STRATEGIES:
        own, other = [], []
        for _ in range(30):
            own, other = [*own, player(own, other)], [*other, opponent(other, own)]
            payoffs.append([[1, 5], [0, 3]][own[-1]][other[-1]])
    return np.mean(payoffs)


def test_the_evolved_prisoner_earns_more_than_any_of_its_opponents_would(solve):
    best = solve("prisoners-dilemma")

    def machine(own, other):
        state = 0
        for cooperated in other:
            state = best["after_cooperation" if cooperated else "after_defection"][state]
        return best["cooperates"][state]

    assert mean_payoff(machine) == pytest.approx(best["payoff"])
    assert best["payoff"] > max(map(mean_payoff, STRATEGIES)) + 0.1


def test_the_robot_takes_a_short_way_and_touches_nothing(solve):
    room, best = constants("robot-path"), solve("robot-path")
    x = np.linspace(0, 10, 1001)
    path = x + 1j * np.interp(x, room["x"], best["y"])
    gaps = abs(path[:, None] - room["obstacle_x"] - 1j * room["obstacle_y"]) - room["radius"]
    assert (path[0], path[-1]) == (0, 10)
    assert gaps.min() > -1e-6
    assert abs(np.diff(path)).sum() < 10.5


def test_the_rates_of_predator_and_prey_are_recovered(solve):
    best = solve("predator-prey")
    rates = [best[name] for name in ("births", "predation", "feeding", "deaths")]
    assert rates == pytest.approx([0.8, 0.04, 0.005, 0.6], rel=0.05)


def test_the_shares_of_the_sources_are_recovered(solve):
    shares = solve("source-apportionment")["share"]
    assert shares == pytest.approx([0.4, 0.25, 0.2, 0.15], abs=0.02)
    assert sum(shares) == pytest.approx(1, abs=1e-9)


def test_the_network_follows_the_sine_between_its_training_points(solve):
    net, x = solve("neural-net"), np.arange(-2.75, 3, 0.5)
    hidden = np.tanh(np.outer(x, net["input_weight"]) + net["hidden_bias"])
    assert hidden @ net["output_weight"] + net["output_bias"] == pytest.approx(np.sin(x), abs=0.15)


def test_the_wave_is_the_exact_cnoidal_one(solve):
    k = np.arange(1, 9)
    assert solve("cnoidal-wave")["a"] == pytest.approx(24 * k * 0.2**k / (1 - 0.2 ** (2 * k)), abs=0.03)
