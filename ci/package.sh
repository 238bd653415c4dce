#!/usr/bin/env bash
# Install hcplast from a wheel of this tree and from the git URL of its last commit, and run each from another folder.
set -euo pipefail
cd "$(dirname "$0")/.."
repo=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
pip=("$repo/.venv/bin/python" -m pip --quiet --disable-pip-version-check)

# From a copy, because a build/ left in the checkout could supply files that setup.cfg forgets.
mkdir "$work/source"
git ls-files -z --cached --others --exclude-standard hcplast setup.cfg pyproject.toml README.md |
    xargs -0 cp --parents -t "$work/source"
"${pip[@]}" wheel --no-deps --no-build-isolation --wheel-dir "$work" "$work/source"

# What Firedrake's environment and .venv hold stays visible, but not the checkout, which .venv adds by a .pth file.
packages=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
for source in "$work"/hcplast-*.whl "git+file://$repo"; do
    echo "Installing $source"
    venv=$(mktemp -d "$work/venv.XXXX")
    .venv/bin/python -m venv --without-pip "$venv"
    own=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    cp "$packages/firedrake-layer.pth" "$own"
    "${pip[@]}" --python "$venv/bin/python" install --no-deps --no-build-isolation --ignore-installed "$source"
    echo "$packages" >"$own/dependencies.pth"
    (
        cd "$venv"
        # Both build the same kernels.
        export PYOP2_CACHE_DIR=${PYOP2_CACHE_DIR:-$work/cache}
        bin/python -c 'import sys, hcplast; sys.exit(not hcplast.__file__.startswith(sys.prefix))'
        bin/hcplast init
        bin/hcplast check case.yaml >/dev/null
        case=$repo/verification/reference/laminate_shear_Cu
        bin/hcplast run --geom "$case/grid.vti" --load "$case/load.yaml" --material "$case/material.yaml" --out out
        bin/hcplast report out
    )
done
echo "Both installations work."
