"""Settings shared by all tests."""

import sys

from hypothesis import settings

# PETSc reads sys.argv when it is imported and would take pytest's flags, by now parsed, for its own.
del sys.argv[1:]

# The same examples on every run and every rank, however busy the machine.
settings.register_profile("repeatable", derandomize=True, deadline=None)
settings.load_profile("repeatable")
