#!/usr/bin/env bash
# Make .venv: hcplast and its tools, layered on a Firedrake that is already there or that ci/toolchain.sh builds.
set -euo pipefail
cd "$(dirname "$0")/.."

has_firedrake() {
    "$1" -c 'import importlib.util, sys; sys.exit(importlib.util.find_spec("firedrake") is None)' 2>/dev/null
}

# Line 1 is the checkout, which a venv cannot be moved from. Line 2 is the Python that .venv is layered on.
stamp=.venv/installed
fingerprint=$(cat setup.cfg ci/{constraints.txt,install.sh,layer.py,toolchain.sh} | cksum)

base=
if [ -f $stamp ] && [ "$(sed -n 1p $stamp)" = "$PWD" ] && has_firedrake .venv/bin/python; then
    base=$(sed -n 2p $stamp)
fi
previous=$base

if [ -z "$base" ] || [ -n "${PYTHON:-}" ]; then
    python=${PYTHON:-python3}
    if [ -n "${PYTHON:-}" ] && ! command -v "$python" >/dev/null; then
        echo "PYTHON=$python: no such program" >&2
        exit 1
    fi
    # An activated .venv, of this checkout or another, stands for the Python that it is layered on.
    prefix=$("$python" -c 'import sys; print(sys.prefix)' 2>/dev/null || true)
    if [ -n "$prefix" ] && [ -f "$prefix/installed" ]; then
        python=$(sed -n 2p "$prefix/installed")
    fi
    if has_firedrake "$python"; then
        base=$("$python" -c 'import sys; print(sys.executable)')
    else
        command -v "$python" >/dev/null || python=python3
        base=$(PYTHON=$python bash ci/toolchain.sh)
    fi
fi

if [ "$base" = "$previous" ] && [ "$(sed -n 3p $stamp)" = "$fingerprint" ]; then
    exit 0
fi

echo "Setting up .venv on the Firedrake of $base"
[ "$base" = "$previous" ] || "$base" -m venv --clear .venv
printf '%s\n' "$PWD" "$base" >$stamp
"$base" ci/layer.py .venv
# The compat mode puts the checkout on the path ahead of any hcplast that the base environment holds.
.venv/bin/python -m pip install --quiet --disable-pip-version-check --constraint .venv/constraints.txt \
    --config-settings editable_mode=compat --editable '.[dev]'
.venv/bin/python -c 'import firedrake'
echo "$fingerprint" >>$stamp
echo "Ready: .venv/bin/hcplast and .venv/bin/python"
