"""The DAMASK results of `verification/reference`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hcplast.case import Array, Case
from hcplast.io.damask import read_case

FOLDER = Path(__file__).parents[1] / "reference"


def reference_case(name: str) -> Case:
    return read_case(*(FOLDER / name / file for file in ("grid.vti", "load.yaml", "material.yaml")))


def reference_result(name: str) -> tuple[Array, Array, Array]:
    """The times, and the means of F and of P (in Pa), each (times, 3, 3)."""
    table = np.loadtxt(FOLDER / name / "result.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1:10].reshape(-1, 3, 3), 1e6 * table[:, 10:19].reshape(-1, 3, 3)
