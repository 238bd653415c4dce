"""Print the primal solver's P11, or on a mesh its reactions, for a case: the values that runs/expected.csv stores."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from hcplast.case import Aggregate, Array, Case, Mesh, VoxelGrid
from hcplast.io import damask, native
from verification.primal import body, cell


def columns(case: Case, times: Array) -> dict[str, Array]:
    """Columns of history.csv, with the cells and the quadrature that hcplast takes by default."""
    if isinstance(case.geometry, Mesh):
        reactions = body.solve(case, times).reactions
        return {f"reaction_{p}_{i}": column for p in reactions for i, column in enumerate(reactions[p].T, start=1)}
    if isinstance(case.geometry, Aggregate) and len(case.geometry.fractions) == 1:
        voxel = VoxelGrid(grains=np.zeros((1, 1, 1), dtype=np.intp), size=np.ones(3), origin=np.zeros(3))
        case = replace(case, geometry=voxel)
    return {"P11": cell.solve(case, times, degree=1, gauss_points=1).mean_P[:, 0, 0]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m verification.primal", description=__doc__)
    parser.add_argument("case", type=Path, help="a case file, or a folder with grid.vti, load.yaml and material.yaml")
    parser.add_argument("times", type=float, nargs="+")
    parser.add_argument("--steps", type=int, default=100, help="extrapolated with twice as many (%(default)s)")
    options = parser.parse_args()
    files = [options.case / name for name in ("grid.vti", "load.yaml", "material.yaml")]
    case = damask.read_case(*files) if options.case.is_dir() else native.read_case(options.case)
    times = np.linspace(0, max(options.times), 2 * options.steps + 1)[1:]
    coarse, fine = columns(case, times[1::2]), columns(case, times)
    for name in fine:
        for time in options.times:
            print(f"{time:g},{name},{np.interp(time, times[1::2], 2 * fine[name][1::2] - coarse[name]):.5g}")


if __name__ == "__main__":
    main()
