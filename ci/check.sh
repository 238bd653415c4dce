#!/usr/bin/env bash
# Everything that a change must pass: ruff, mypy, the tests, and the quick level of verification.
set -euo pipefail
cd "$(dirname "$0")/.."

# Called directly because a bare machine has no make until this has run.
bash ci/install.sh
make lint
make verify LEVEL=quick
make test
