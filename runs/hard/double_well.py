"""A bar whose middle half has negative stiffness: who holds its equilibrium, and which ones a base state selects."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from verification.hard import bar


def draw(figure: Figure, *, tiny: bool) -> dict[str, object]:
    primal_axes, dual_axes, history, rest_axes = figure.subplots(1, 4, width_ratios=(2, 2, 3.4, 2.2))
    numbers: dict[str, object] = {}
    for i, cells in enumerate((16,) if tiny else (16, 32, 64, 128)):
        primal, dual, off = bar.primal_motion(cells), bar.dual_motion(cells, 0.0), bar.dual_motion(cells, 0.02)
        history.semilogy(primal.times, primal.distance, "--", color=f"C{i}")
        history.semilogy(dual.times, dual.distance, color=f"C{i}", label=f"{cells} cells")
        numbers |= {
            f"{cells} cells, lifetime by backward Euler": primal.lifetime,
            f"{cells} cells, lifetime by the midpoint rule": bar.primal_motion(cells, 0.5).lifetime,
            f"{cells} cells, lifetime of the marched dual": bar.marched_motion(cells).lifetime,
            f"{cells} cells, largest distance of the dual": dual.distance.max(),
            f"{cells} cells, the same from a base state 0.014 away": off.distance.max(),
            f"{cells} cells, primal residual of the dual": max(dual.residual, off.residual),
        }
        if cells <= 64:
            shown = {"Strain: primal": (primal_axes, primal), "Strain: dual": (dual_axes, dual)}
    for title, (axes, motion) in shown.items():
        image = axes.pcolormesh(motion.x, motion.times, motion.strain, vmin=-1.3, vmax=1.3, cmap="RdBu_r")
        axes.set(title=title, xlabel="x", ylabel="time", xlim=(0, 1), ylim=(0, bar.UNTIL))
    figure.colorbar(image, ax=dual_axes)
    history.set(title="Distance from the equilibrium", xlabel="time")
    history.legend(title="dashed: primal\nsolid: dual", fontsize="small", loc="center right")

    guesses = np.array([bar.near(rest) for rest in bar.RESTS.values()])
    for i, (guess, e) in enumerate(zip(guesses, bar.dual_rest(guesses, "fixed"), strict=True)):
        label = "stable" if bar.is_stable(e) else "unstable"
        rest_axes.stairs(e, np.linspace(0, 1, 9), baseline=None, color=f"C{i}", linewidth=4 - 1.3 * i, label=label)
        rest_axes.plot(bar.centres(8), guess, ".", color=f"C{i}")
    rest_axes.set(title="Statics", xlabel="x (dots: base states)", ylabel="strain", ylim=(-1.2, 2.1))
    rest_axes.legend(fontsize="small", loc="upper left")
    starts = np.random.default_rng(0).uniform(-1.3, 1.3, (2 if tiny else 50, 8))
    for name, found in {"primal": map(bar.primal_rest, starts), "dual": bar.dual_rest(starts, "reset")}.items():
        solved = sum(bar.is_equilibrium(e, start.mean()) for e, start in zip(found, starts, strict=True))
        numbers[f"equilibria from {len(starts)} random starts, {name}"] = solved
    return numbers
