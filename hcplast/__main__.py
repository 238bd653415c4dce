"""`python -m hcplast` is the `hcplast` command."""

import sys

from hcplast.cli import main

sys.exit(main())
