#!/usr/bin/env bash
# Everything that a change must pass: ruff, mypy and the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

# Called directly because a bare machine has no make until this has run.
bash ci/install.sh
make lint
make test
