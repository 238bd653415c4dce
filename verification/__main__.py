"""Run the verification studies and write their report. docs/verification.md says what a study is."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from verification.checks import Level, Result
from verification.coverage import coverage, find_models
from verification.report import table_of_orders, write_report
from verification.runner import Runner, announced, find_studies


def main(arguments: Sequence[str], package: str = "verification.studies", models: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 if some checks ran and all passed."""
    studies, models = find_studies(package), find_models() if models is None else models
    parser = argparse.ArgumentParser(prog="python -m verification", description="Run the verification studies.")
    for flag, names in (("--only", studies), ("--model", models)):
        parser.add_argument(flag, nargs="+", action="extend", choices=names, metavar="NAME", help="of: %(choices)s")
    parser.add_argument("--level", choices=get_args(Level), default="default")
    parser.add_argument("--jobs", type=int, default=min(2, os.cpu_count() or 1), help="processes (%(default)s)")
    parser.add_argument("--out", type=Path, default=Path("out/verify"), help="folder of the report (%(default)s)")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    try:
        # An empty report first: a bad folder shows at once, and a crash cannot leave an earlier run's passes behind.
        write_report([], options.out)
    except OSError as error:
        parser.error(f"cannot write the report: {error}")

    chosen = tuple(dict.fromkeys(options.model or ()))
    studies = [name for name in studies if name in (options.only or studies)]
    results = Runner(package, options.level, chosen).run(studies, options.jobs)
    if not options.only:
        checks = coverage(chosen or models, [result.check for result in results])
        results += [announced(Result(check, 0.0)) for check in checks]

    write_report(results, options.out, options.level)
    print(table_of_orders(results))
    failed = [result for result in results if not result.check.passed]
    for result in failed:
        announced(result)
    print(f"Report: {options.out / 'index.html'}")
    print(f"{len(results) - len(failed)} passed, {len(failed)} failed" if results else "No check ran.")
    return 0 if results and not failed else 1


if __name__ == "__main__":
    # PETSc reads sys.argv when a study imports it, and would take these flags for its own.
    command_line, sys.argv[1:] = sys.argv[1:], []
    sys.exit(main(command_line))
