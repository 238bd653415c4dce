"""`history.csv`: the mean deformation gradient and mean first Piola-Kirchhoff stress at each output time."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hcplast.errors import InputError

COLUMNS = ("time", *(f"{tensor}{i}{j}" for tensor in "FP" for i in "123" for j in "123"))


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """The n rows of a history file, in the units of the run's input."""

    time: NDArray[np.float64]  # (n,)
    F: NDArray[np.float64]  # (n, 3, 3)
    P: NDArray[np.float64]  # (n, 3, 3)


class HistoryWriter:
    """Starts a history file, which must not exist yet. Use it on one rank only.

    The file is closed between rows, so it can be read during a run and a killed run keeps its rows.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self.path.open("x", encoding="utf-8") as file:
            file.write(",".join(COLUMNS) + "\n")

    def append(self, time: float, F: ArrayLike, P: ArrayLike) -> None:
        """Add a row, with as many digits as it takes to read the same numbers back. `F` and `P` are 3 x 3."""
        row = np.concatenate([[time], np.reshape(F, 9), np.reshape(P, 9)])
        with self.path.open("a", encoding="utf-8") as file:
            file.write(",".join(repr(float(value)) for value in row) + "\n")


def read_history(path: str | Path) -> History:
    """Read a history file. Further columns are passed over, as is a last row that is still being written."""
    try:
        lines = Path(path).read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    header = lines[0].split(",") if lines else []
    if missing := [name for name in COLUMNS if name not in header]:
        raise InputError(f"{path}: not a history file: there is no column '{missing[0]}'")
    positions = [header.index(name) for name in COLUMNS]
    rows = []
    for number, line in enumerate(lines[1:], start=2):
        if not line.strip():
            continue
        cells = line.split(",")
        try:
            rows.append([float(cells[position]) for position in positions])
        except (IndexError, ValueError) as error:
            raise InputError(f"{path}: line {number}: expected a number for each of time, F and P") from error
    table = np.array(rows).reshape(-1, len(COLUMNS))
    return History(time=table[:, 0], F=table[:, 1:10].reshape(-1, 3, 3), P=table[:, 10:].reshape(-1, 3, 3))
