"""The report's graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from hcplast.io.poles import POLES, projected
from hcplast.results import Result

_MOST_ROWS = 200
_MOST_LINES = 6


def stress_scale(result: Result) -> tuple[float, str]:
    """What to divide stresses by, and the unit that they then have, if it is known."""
    return (1e6, "MPa") if result.stress_unit == "Pa" else (1.0, "")


def _grains_of(result: Result, phase: int) -> tuple[Any, Any]:
    """A phase's grains, and their shares of its volume."""
    micro = result.microstructure
    grains = np.flatnonzero((micro["phase"] == phase) & (micro["fraction"] > 0))
    return grains, micro["fraction"][grains] / micro["fraction"][grains].sum()


def reactions(result: Result) -> Figure | None:
    peaks = {name: abs(values).max() for name, values in result.history.items() if name.startswith("reaction_")}
    names = [name for name in sorted(peaks, key=lambda k: -peaks[k]) if peaks[name] > 0.01 * max(peaks.values())]
    if not names:
        return None
    figure = Figure(figsize=(5.5, 3.5), layout="constrained")
    axes = figure.add_subplot(xlabel="Time", ylabel="Reaction")
    for name in names[:_MOST_LINES]:
        axes.plot(result.time, result.history[name], label=name[:60])
    for text in axes.legend().get_texts():
        text.set_parse_math(False)  # a part's name may hold a dollar sign
    axes.grid(alpha=0.3)
    return figure


def slip_activity(result: Result, phase: int) -> Figure:
    """The slip of each system against time, and at the end."""
    (grains, shares), systems = _grains_of(result, phase), result.microstructure["phase_systems"][phase]
    stride = -(-len(result.time) // _MOST_ROWS)
    rows = slice((len(result.time) - 1) % stride, None, stride)
    slip = shares @ result.grains("slip", rows)[:, grains, :systems]
    colours = colormaps["turbo"](np.linspace(0.05, 0.95, systems))
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    over_time, at_end = figure.subplots(1, 2, sharey=True)
    over_time.set_prop_cycle(color=colours)
    over_time.plot(result.time[rows], slip)
    over_time.set(xlabel="Time", ylabel="Accumulated slip")
    at_end.bar(np.arange(systems), slip[-1], color=colours)
    at_end.set(xlabel=f"Slip system, at t = {result.time[-1]:.4g}")
    at_end.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    for axes in figure.axes:
        axes.grid(axis="y", alpha=0.3)
    return figure


def pole_figures(result: Result, phase: int) -> Figure:
    """Three kinds of pole, at the first row above and at the last below."""
    grains, shares = _grains_of(result, phase)
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    kinds = POLES[result.microstructure["phase_symmetry"][phase]]
    sizes = np.clip(300 * shares, 1, 40)
    for panels, row, word, colour in zip(figure.subplots(2, 3), (0, -1), ("Before", "After"), "01", strict=True):
        quaternions = result.grains("orientation", row)[grains]
        for axes, (name, poles) in zip(panels, kinds.items(), strict=True):
            x, y = projected(quaternions, poles).reshape(-1, 2).T
            axes.add_patch(Circle((0, 0), 1, fill=False))
            axes.plot([[-1, 0], [1, 0]], [[0, -1], [0, 1]], color="0.85", linewidth=0.8, zorder=0)
            axes.scatter(x, y, s=sizes.repeat(len(poles)), color=f"C{colour}", alpha=0.75, linewidths=0)
            axes.text(1.04, 0, "x", va="center")
            axes.text(0, 1.05, "y", ha="center")
            axes.set(xlim=(-1.1, 1.15), ylim=(-1.1, 1.2), aspect="equal", title=f"{word}: {name}")
            axes.set_axis_off()
    return figure


def solver_history(solver: Mapping[str, Any]) -> Figure:
    """The length of each slab and the work that it took, rejected attempts included."""
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    labels = {"length": "Slab length", "newton": "Newton steps", "krylov": "Krylov steps"}
    edges, rejected = np.r_[0.0, solver["time"]], solver["rejected"] > 0
    for axes, (name, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        axes.stairs(solver[name], edges, baseline=None, linewidth=1.5)
        axes.set(xlabel="Time", ylabel=label)
        axes.grid(alpha=0.3)
        if name != "length":
            axes.set_ylim(bottom=0)
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    lengths = figure.axes[0]
    lengths.set_yscale("log")
    if rejected.any():
        lengths.plot(edges[:-1][rejected], solver["length"][rejected], "x", color="C3", label="after a rejection")
        lengths.legend()
    return figure
