"""Draws the figures of checks."""

from __future__ import annotations

import io

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from verification.checks import Convergence, Curves, Figure


def to_svg(figure: Figure) -> bytes:
    """The figure as an SVG image that needs no fonts."""
    canvas = matplotlib.figure.Figure(figsize=(5.2, 3.9), layout="constrained")
    axes = canvas.add_subplot(xlabel=_literal(figure.xlabel))
    axes.set_title(_literal(figure.title), fontsize="medium", wrap=True)
    axes.grid(alpha=0.3)
    if isinstance(figure, Convergence):
        _draw_convergence(axes, figure)
    else:
        _draw_curves(axes, figure)
    if axes.lines:
        axes.legend(fontsize="small")
    image = io.BytesIO()
    canvas.savefig(image, format="svg", metadata={"Date": None})
    return image.getvalue()


def _draw_convergence(axes: Axes, figure: Convergence) -> None:
    sizes = np.asarray(figure.sizes, dtype=float)
    axes.set(xscale="log", yscale="log", ylabel="error")
    constants: list[float] = []
    for label, values in figure.errors.items():
        errors = np.asarray(values, dtype=float)
        shown = np.isfinite(errors) & (errors > 0)
        note = "" if shown.all() else " (zero or not finite: not drawn)"
        axes.plot(sizes[shown], errors[shown], "o-", label=_literal(label) + note)
        constants.extend(errors[shown] / sizes[shown] ** figure.slope)
    if constants:
        # The guide runs just below all the data, where it hides none.
        guide = 0.6 * min(constants) * sizes**figure.slope
        axes.plot(sizes, guide, "k--", linewidth=1, label=f"expected slope {figure.slope:g}")
    axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())


def _draw_curves(axes: Axes, figure: Curves) -> None:
    axes.set_ylabel(_literal(figure.ylabel))
    for number, (label, (x, y)) in enumerate(figure.lines.items()):
        axes.plot(x, y, color=f"C{number}", label=_literal(label))
    for number, (label, (x, y)) in enumerate(figure.points.items()):
        axes.plot(x, y, "o", color=f"C{number}", markersize=4, fillstyle="none", label=_literal(label))


def _literal(text: str) -> str:
    """Keep Matplotlib from reading a formula into the text."""
    return text.replace("$", r"\$")
