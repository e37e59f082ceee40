"""Draws each method's score against its evaluations."""

from pathlib import Path

from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.quality.methods import PEERS
from benchmarks.quality.results import Results
from benchmarks.quality.tables import heading

_AXES = {
    "targets": "share of the targets reached",
    "solved": "share of the runs that have succeeded",
    "hypervolume": "hypervolume share, best 100 points so far",
}
# A peer looks the same in every picture: its library sets the colour, and its place there the dashes.
_LIBRARIES = list(dict.fromkeys(peer.module for peer in PEERS.values()))
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 4)))


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes, colours = figure.subplots(), colormaps["tab10"]
    ours = [method for method in results.methods if method not in PEERS]
    for place, method in enumerate(ours):
        colour = colours(len(_LIBRARIES) + place - 1) if place else "black"
        axes.plot(*results.curve(method), label=f"Evoserve {method}", color=colour, linewidth=2.5, zorder=3)
    for method in results.peers:
        library = PEERS[method].module
        place = [name for name, peer in PEERS.items() if peer.module == library].index(method)
        colour, dashes = colours(_LIBRARIES.index(library)), _DASHES[place % len(_DASHES)]
        axes.plot(*results.curve(method), label=method, color=colour, linestyle=dashes)
    title = "Held out: " * results.suite.held_out + heading(results).replace("`", "")
    axes.set(title=title, xscale="log", xlabel="evaluations", ylabel=_AXES[results.suite.measure])
    axes.set_xlim(max(10, axes.dataLim.x0), results.suite.budget)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False, handlelength=3)
    figure.savefig(path, dpi=110)
