"""Run the verification studies and write their report.

A study is a module of `verification.studies` with a function `run(level) -> Iterator[Check]`. Modules whose names start
with an underscore are not studies.
"""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

from verification.checks import Check, Level
from verification.report import Result, write_report


def find_studies(package: str) -> list[str]:
    """The names of the studies in a package, none of which is imported yet."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def run_study(package: str, name: str, level: Level) -> Iterator[Check]:
    """The checks of one study. A study that raises, or checks nothing, ends in a failed check."""
    count = 0
    try:
        for check in importlib.import_module(f"{package}.{name}").run(level):
            if not isinstance(check, Check):
                raise TypeError(f"run() yielded {type(check).__name__}, not Check")
            count += 1
            yield check
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        yield Check(name, "study-completes", "no exception", f"{type(error).__name__}: {error}", passed=False)
    else:
        if not count:
            yield Check(name, "study-completes", "at least one check", "none", passed=False)


def main(arguments: Sequence[str], package: str = "verification.studies") -> int:
    """Returns the exit status: 0 if some checks ran and all passed."""
    studies = find_studies(package)
    parser = argparse.ArgumentParser(prog="python -m verification", description="Run the verification studies.")
    parser.add_argument("--only", nargs="+", action="extend", choices=studies, metavar="NAME", help="of: %(choices)s")
    parser.add_argument("--level", choices=get_args(Level), default="default")
    parser.add_argument("--out", type=Path, default=Path("out/verify"), help="folder of the report (%(default)s)")
    options = parser.parse_args(arguments)
    try:
        # An empty report first: a bad folder shows at once, and a crash cannot leave an earlier run's passes behind.
        write_report([], options.out)
    except OSError as error:
        parser.error(f"cannot write the report: {error}")

    results = []
    for name in dict.fromkeys(options.only or studies):
        print(f"== {name}", flush=True)
        started = time.perf_counter()
        for check in run_study(package, name, options.level):
            seconds = time.perf_counter() - started
            results.append(Result(check, seconds))
            print(
                f"{'pass' if check.passed else 'FAIL'} {seconds:6.1f} s  {check.model}: {check.name}: "
                f"{check.observed} (expected {check.expected})",
                flush=True,
            )
            started = time.perf_counter()

    write_report(results, options.out)
    failed = sum(not result.check.passed for result in results)
    print(f"Report: {options.out / 'index.html'}")
    print(f"{len(results) - failed} passed, {failed} failed" if results else "No check ran.")
    return 0 if results and not failed else 1


if __name__ == "__main__":
    # PETSc reads sys.argv when a study imports it, and would take these flags for its own.
    command_line, sys.argv[1:] = sys.argv[1:], []
    sys.exit(main(command_line))
