"""Finds the studies and runs them, in this process or in several."""

from __future__ import annotations

import importlib
import inspect
import multiprocessing
import pkgutil
import time
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from verification.checks import Check, Level, Result
from verification.coverage import CRYSTALS, find_models


def find_studies(package: str) -> list[str]:
    """The names of the studies in a package, longest first. None of them is imported yet."""
    home = importlib.import_module(package)
    names = sorted(module.name for module in pkgutil.iter_modules(home.__path__) if not module.name.startswith("_"))
    ranks = {name: rank for rank, name in enumerate(getattr(home, "LONGEST_FIRST", ()))}
    return sorted(names, key=lambda name: ranks.get(name, -1))


@dataclass(frozen=True)
class Runner:
    package: str
    level: Level
    models: tuple[str, ...] = ()  # if any are given, only their checks are run

    def run(self, studies: Sequence[str], jobs: int) -> list[Result]:
        if jobs == 1 or len(studies) < 2:
            return [result for name in studies for result in self.study(name)]
        # Not forked: MPI does not survive that.
        with ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn")) as pool:
            futures = {name: pool.submit(self.study, name) for name in studies}
        results = []
        for name, future in futures.items():
            error = future.exception()
            results += [announced(Result(_broken(name, error), 0.0))] if error else future.result()
        return results

    def study(self, name: str) -> list[Result]:
        results, started = [], time.perf_counter()
        for check in self._checks(name):
            results.append(announced(Result(check, time.perf_counter() - started)))
            started = time.perf_counter()
        return results

    def _checks(self, name: str) -> Iterator[Check]:
        """A study that raises, or checks nothing, ends in a failed check."""
        count = 0
        try:
            module = importlib.import_module(f"{self.package}.{name}")
            covered = getattr(module, "MODELS", (name,) if name in find_models() else CRYSTALS)
            chosen = tuple(model for model in covered if model in self.models or not self.models)
            if self.models and not chosen:
                return
            arguments = {"models": chosen} if "models" in inspect.signature(module.run).parameters else {}
            for check in module.run(self.level, **arguments):
                if not isinstance(check, Check):
                    raise TypeError(f"run() yielded {type(check).__name__}, not Check")
                count += 1
                if check.model in self.models or not self.models:
                    yield check
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            yield _broken(name, error)
        else:
            if not count and self.level in getattr(module, "LEVELS", (self.level,)):
                yield Check(name, "study-completes", "at least one check", "none", passed=False)


def announced(result: Result) -> Result:
    check, seconds = result
    verdict = "pass" if check.passed else "FAIL"
    print(
        f"{verdict} {seconds:6.1f} s  {check.model}: {check.name}: {check.observed} (expected {check.expected})",
        flush=True,
    )
    return result


def _broken(study: str, error: BaseException) -> Check:
    return Check(study, "study-completes", "no exception", f"{type(error).__name__}: {error}", passed=False)
