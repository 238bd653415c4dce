"""The `hcplast` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from hcplast.cli import commands
from hcplast.cli.arguments import parser
from hcplast.cli.status import Status, complain
from hcplast.errors import InputError

_NO_FIREDRAKE = """`hcplast run` needs Firedrake, which pip cannot install by itself ({cause}).
Either run `make install` in a checkout of hcplast, which builds it, or install Firedrake by
https://www.firedrakeproject.org/install.html and then install hcplast into that environment.
`hcplast check`, `init` and `report` work without it."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default that of the process, and give its exit status."""
    if argv is None:
        argv = sys.argv[1:]
        del sys.argv[1:]  # PETSc would take them for its own options
    # Ranks, not threads, fill the cores. The libraries read this when they are imported.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        if list(argv[:1]) == ["run"] and not {"-h", "--help"} & set(argv):
            return _run(argv)
        args = parser().parse_args(argv or ["--help"])
        {"check": commands.check, "init": commands.init, "report": commands.report}[args.command](args)
    except (InputError, OSError) as error:
        complain(error)
        return Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED
    return Status.SOLVED


def _run(argv: Sequence[str]) -> int:
    from importlib.util import find_spec

    if find_spec("firedrake") is None:
        complain(_NO_FIREDRAKE.format(cause=f"{sys.executable} does not have it"))
        return Status.FAILED
    from hcplast.cli.run import run

    return run(argv)
