"""What a study reports: checks, each with an optional figure held as plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Level = Literal["quick", "default", "long"]
Values = Sequence[float] | NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Convergence:
    """Errors against sizes on log-log axes, beside a line along which error is proportional to size ** slope."""

    title: str
    xlabel: str
    sizes: Values
    errors: Mapping[str, Values]
    slope: float

    def __post_init__(self) -> None:
        for label, errors in self.errors.items():
            _require_pairs(label, self.sizes, errors)


@dataclass(frozen=True, eq=False)
class Curves:
    """Labelled (x, y) series, drawn as lines or as points. The nth line and the nth points share a colour."""

    title: str
    xlabel: str
    ylabel: str
    lines: Mapping[str, tuple[Values, Values]] = field(default_factory=dict)
    points: Mapping[str, tuple[Values, Values]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for label, (x, y) in (*self.lines.items(), *self.points.items()):
            _require_pairs(label, x, y)


Figure = Convergence | Curves


@dataclass(frozen=True)
class Check:
    """One claim about one model, and whether it held."""

    model: str
    name: str
    expected: str
    observed: str
    passed: bool
    figure: Figure | None = None


class Result(NamedTuple):
    """A check and the time that it took."""

    check: Check
    seconds: float


def at_most(model: str, name: str, value: float, bound: float, figure: Figure | None = None) -> Check:
    """Passes if value <= bound. NaN fails."""
    return Check(model, name, f"<= {bound:.4g}", f"{value:.4g}", bool(value <= bound), figure)


def within(model: str, name: str, value: float, low: float, high: float, figure: Figure | None = None) -> Check:
    """Passes if low <= value <= high. NaN fails."""
    return Check(model, name, f"{low:.4g} to {high:.4g}", f"{value:.4g}", bool(low <= value <= high), figure)


def _require_pairs(label: str, x: Values, y: Values) -> None:
    # Checked here so that the study at fault fails, and not the report after all the studies have run.
    if np.ndim(x) != 1 or np.shape(x) != np.shape(y):
        raise ValueError(f"series '{label}': x has shape {np.shape(x)} and y has shape {np.shape(y)}")
