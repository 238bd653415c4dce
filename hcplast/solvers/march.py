"""March from slab to slab, with lengths that adapt to a tolerance and are cut back on failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hcplast.errors import ConvergenceError
from hcplast.solvers.functional import DualFunctional
from hcplast.solvers.newton import Newton, SlabSolver
from hcplast.solvers.problem import Means
from hcplast.solvers.slab import Slab
from hcplast.symbolic.expr import nodes
from hcplast.system import Data

_SHORTEST = 1e-7  # of the interval being covered
_FIELD_SLACK = 4  # fields have larger errors in space than their means do, and may have in time too
_CRAWL = 30  # so many of the shortest slabs in a row mean that the solution is running away


@dataclass
class Counts:
    slabs: int = 0
    rejected: int = 0
    newton: int = 0
    krylov: int = 0


class March:
    """The state between slabs.

    `watch` maps the quantities whose error is controlled to the least size that it is measured against; beyond that it
    is relative to their largest root mean square so far. With no `tolerance`, slabs keep their length if they can.
    A slab's first base state is `base` where that is given, and otherwise the last state, extrapolated if asked;
    `adjust(base state, times)` may then improve it.
    """

    def __init__(
        self,
        functional: DualFunctional,
        newton: Newton,
        *,
        start: float = 0.0,
        tolerance: float | None = None,
        watch: Mapping[str, float] | None = None,
        base: Mapping[str, Data] | None = None,
        extrapolate: bool = True,
        adjust: Callable[[Any, Any], Any] | None = None,
    ) -> None:
        self.functional, self.solver = functional, SlabSolver(functional, newton)
        self.tolerance, self.peaks, self.base = tolerance, dict(watch or {}), base or {}
        self.time, self.length, self.adjust = start, np.inf, adjust
        self.fields = functional.sample(functional.problem.initial, [start])[:, :, 0]
        self.ceiling = np.inf  # slabs stay for a while below a length that has failed
        self.content: Any = None  # the densities as continuous duals measure them
        self.counts = Counts()
        self.forget()
        # Extrapolating a stiff algebraic unknown would throw the local iteration far from its solution.
        L = functional.lagrangian
        stored = nodes(b.density for b in L.system.balances.values() if b.density is not None)
        self._smooth = extrapolate * np.concatenate(
            [np.full(f.size, not f.internal or f in stored) for f in L.fields.shapes]
        )

    def forget(self) -> None:
        """Drop the trend of the last slab, as the loading has changed."""
        self.trend = np.zeros_like(self.fields)
        self.slopes: dict[str, Any] = {}  # of the watched quantities, over the last `span` of time
        self.span = 0.0

    def _attempt(
        self, length: float, loading: Callable[[float, float], Means] | None, *, cautious: bool = False
    ) -> Slab:
        functional, elapsed = self.functional, length * self.functional.time.points
        guess = self.fields[:, :, None] + self.trend[:, :, None] * elapsed[:, None]
        base = functional.sample(self.base, self.time + elapsed, guess) if self.base else guess
        base = self.adjust(base, self.time + elapsed) if self.adjust else base
        means = loading(self.time, length) if loading else None
        functional.begin(self.time, length, self.fields, base, content=self.content, means=means)
        outcome = self.solver.solve(cautious=cautious)
        self.counts.newton += outcome.iterations
        self.counts.krylov += outcome.linear_iterations
        fields = np.concatenate([self.fields[:, :, None], functional.fields], axis=2)
        return Slab(functional, self.time, length, fields, outcome)

    def _error(self, slab: Slab) -> tuple[float, dict[str, float]]:
        """The estimated error over the tolerance, and the new peaks.

        It is the jump at the start of each layer. With one point to a layer it is the change of slope instead.
        """
        scheme, worst, peaks = self.functional.time, 0.0, {}

        def size(values: Any) -> float:
            return float(np.sqrt(slab.mean(np.sum(values**2, axis=tuple(range(3, values.ndim)))).max()))

        for name, peak in self.peaks.items():
            values = slab.values(name)
            if len(scheme.nodes) > 1:
                starts = np.arange(scheme.layers) / scheme.layers
                before = [scheme.interpolation(at, through_start=False) for at in starts[1:]]
                after = [scheme.interpolation(at + 1e-8, through_start=False) for at in starts]
                jumps = np.array(after) - [np.eye(values.shape[2])[0], *before]
                defect = np.moveaxis(np.tensordot(jumps, values, axes=(1, 2)), 0, 2)
            else:
                h = slab.length / scheme.layers
                slope = self.slopes.get(name, 0.0)
                defect = np.diff(np.diff(values, axis=2), axis=2, prepend=h * slope + 0 * values[:, :, :1])
                defect *= h / (h + self.span) / 2
            peaks[name] = max(peak, size(values))
            of_mean = np.linalg.norm(slab.mean(defect).reshape(defect.shape[2], -1), axis=1).max()
            worst = max(worst, max(of_mean, size(defect) / _FIELD_SLACK) / peaks[name])
        return (worst / self.tolerance if self.tolerance else 0.0), peaks

    def _accept(self, slab: Slab) -> None:
        functional, scheme = self.functional, self.functional.time
        m = len(scheme.nodes)
        end = np.tensordot(scheme.interpolation(1.0, through_start=False), slab.fields, axes=(0, 2))
        span = slab.times[-1] - slab.times[-2]
        if m > 1 or self.counts.slabs or self.tolerance:  # the state at the very start may hold only guesses
            self.trend = self._smooth * (slab.fields[:, :, -1] - slab.fields[:, :, -2]) / span
        if m == 1:
            self.slopes = {name: np.diff(slab.values(name)[:, :, -2:], axis=2) / span for name in self.peaks}
            self.span = float(span)
        if scheme.continuous:
            # The end state is the reaction to the final-time condition.
            reaction = functional.weak_residual[: functional.space.owned].reshape(-1, scheme.columns)[:, -1]
            self.content = -slab.length * reaction * functional.stores
        self.time, self.fields = slab.end, end
        self.counts.slabs += 1

    def solve_once(self, length: float) -> Slab:
        """One slab, with no cutback: a steady problem, or one that is to be solved over all its time at once."""
        slab = self._attempt(length, None)
        if slab.outcome.trouble:
            slab = self._attempt(length, None, cautious=True)
        if slab.outcome.trouble:
            raise ConvergenceError(f"no convergence: {self._cause(slab)}")
        self._accept(slab)
        return slab

    def advance(
        self, until: float, *, longest: float = np.inf, loading: Callable[[float, float], Means] | None = None
    ) -> Iterator[Slab]:
        """Give each accepted slab up to `until`. `loading(start, length)` gives a periodic cell's means."""
        shortest = max(_SHORTEST * (until - self.time), 1e-13 * abs(until))
        order = max(2, len(self.functional.time.nodes))
        crawling = 0
        while self.time < until:
            left, wanted = until - self.time, min(max(self.length, shortest), longest)
            last = left <= wanted * (1.1 if self.tolerance and left <= longest else 1 + 1e-9)
            length = left if last else min(wanted, left / 2) if self.tolerance else wanted
            slab = self._attempt(length, loading)
            if slab.outcome.trouble:
                self.counts.rejected += 1
                if length <= shortest:
                    raise self._failure(slab)
                self.length, self.ceiling = length / 4, length / 2
                continue
            error, peaks = self._error(slab)
            # Lengths change by whole quarter octaves, so round-off, which varies with the ranks, does not steer them.
            growth = 2 ** (np.floor(4 * np.log2(0.97 * max(error, 1e-10) ** (-1 / order))) / 4)
            if error > 1.5 and length > 10 * shortest:
                self.counts.rejected += 1
                self.length = length * max(growth, 0.1)
                continue
            crawling = crawling + 1 if length <= 10 * shortest else 0
            if crawling > _CRAWL:
                raise self._failure(slab)
            self.peaks, self.ceiling = peaks, 1.3 * min(self.ceiling, 1e300)
            self.length = max(min(length * growth, 3 * wanted, self.ceiling), shortest)
            self._accept(slab)
            if last:
                self.time = until
            yield slab

    def _failure(self, slab: Slab) -> ConvergenceError:
        when = f"at t = {self.time:.6g}, even in a slab of {slab.length:.1e}"
        return ConvergenceError(f"no convergence {when}: {self._cause(slab)}")

    def _cause(self, slab: Slab) -> str:
        functional = self.functional
        cause, label, x = functional.failure() or (
            slab.outcome.trouble or "the solution runs away",
            *functional.worst_place(),
        )
        residual = f", with a residual of {slab.outcome.residual:.1e}" if np.isfinite(slab.outcome.residual) else ""
        place = f"{functional.domain.label_name} {label}, " if functional.domain.label_name else ""
        return f"{cause}{residual}; worst in {place}the cell at ({', '.join(f'{c:.4g}' for c in x)})."
