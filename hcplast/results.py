"""Read a run's `result.h5` as NumPy arrays. This needs h5py, and not Firedrake. See docs/output.md."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hcplast.errors import InputError

__all__ = ["Result"]

FORMAT = "hcplast result"
FORMAT_VERSION = 1


def _table(group: Any) -> dict[str, NDArray[np.float64]]:
    return dict(zip(group["columns"].asstr(), group["values"][()].T, strict=True))


def _contents(group: Any) -> dict[str, Any]:
    arrays = {name: list(data.asstr()) if data.dtype.kind == "O" else data[()] for name, data in group.items()}
    return dict(group.attrs) | arrays


class Result:
    """A result file, or the one in a run's folder. Units are those of the run's input.

    The small parts are attributes. Grain averages and fields are read when asked for; the file is not kept open.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path) / "result.h5" if Path(path).is_dir() else Path(path)
        if not self.path.exists() and (self.path.parent / "history.csv").exists():
            raise InputError(f"{self.path}: no such file. For a killed run, `hcplast report` writes it")
        with self._open() as file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{self.path}: not a result file of hcplast")
            self.format_version = int(file.attrs["format_version"])
            if self.format_version > FORMAT_VERSION:
                raise InputError(f"{self.path}: result format {self.format_version} needs a later release of hcplast")
            self.status: str = file.attrs["status"]
            self.cause: str = file.attrs["cause"]
            self.stress_unit: str = file.attrs["stress_unit"]
            self.software: dict[str, str] = dict(file["software"].attrs)
            self.geometry = _contents(file["geometry"])
            self.microstructure = _contents(file["microstructure"])
            self.solver = _table(file["solver"])
            self.history = history = _table(file["history"])
            for name in ("F", "P", "sigma", "epsilon"):
                columns = [history[f"{name}{i}{j}"] for i in "123" for j in "123"]
                history[name] = np.column_stack(columns).reshape(-1, 3, 3)
            self.time = history["time"]
            self.field_times: NDArray[np.float64] = file["fields/time"][()]
            self.field_names: list[str] = [name for name in file["fields"] if name != "time"]

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            # Through a Python file, HDF5 takes no lock, which cluster file systems may refuse.
            with self.path.open("rb") as raw, h5py.File(raw, "r") as file:
                yield file
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror or 'not an HDF5 file, or a damaged one'}") from None

    def _read(self, group: str, name: str, position: int | slice) -> NDArray[Any]:
        with self._open() as file:
            if name not in list(file[group]):
                raise KeyError(f"{name!r} is not among the {group} of {self.path}: {', '.join(file[group])}")
            return np.asarray(file[group][name][position])

    def grains(self, name: str, row: int | slice = slice(None)) -> NDArray[np.float64]:
        """Averages over each grain: (rows, grains, ...) at `time`, or (grains, ...) at one row."""
        return self._read("grains", name, row)

    def field(self, name: str, frame: int | slice = -1) -> NDArray[Any]:
        """Averages over each cell: (cells, ...) at one of `field_times`, or (frames, cells, ...) for a slice."""
        return self._read("fields", name, frame)

    def input_files(self) -> dict[str, tuple[str, bytes]]:
        """The name and the bytes of each file on the command line: "case", or "geom", "load" and "material"."""
        with self._open() as file:
            return {role: (data.attrs["name"], data[()].tobytes()) for role, data in file["input/files"].items()}
