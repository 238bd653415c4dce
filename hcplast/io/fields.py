"""Voxel fields over time, as VTK image files and the index `fields.pvd` that ParaView opens."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray

from hcplast.case import VoxelGrid

FORMAT_VERSION = 1
_DTYPES = {"Float64": "<f8", "Int64": "<i8"}
_WORD = 8  # bytes in a value of either type, and in the length that precedes each array
_TRAILER = b"\n  </AppendedData>\n</VTKFile>\n"


class _Layout(NamedTuple):
    """How one array is stored."""

    name: str
    type: str
    components: int


class FieldSeries:
    """Writes `folder/fields/0000.vti`, `0001.vti`, ... and lists them in `folder/fields.pvd`.

    Every rank of `comm` makes each call. A failure on any rank raises the same error on all: `OSError` from the
    file system, `ValueError` from the arguments. A file takes its name only when it is complete.
    """

    def __init__(self, folder: str | Path, grid: VoxelGrid, comm: MPI.Comm) -> None:
        self.index = Path(folder) / "fields.pvd"
        self._grid = grid
        self._comm = comm
        self._times: list[float] = []
        # Rank r writes the voxels from bounds[r] up to bounds[r + 1]: one contiguous piece of each array.
        self._bounds = np.arange(comm.size + 1) * grid.grains.size // comm.size
        snapshots = self.index.parent / "fields"
        with _together(comm, snapshots):
            snapshots.mkdir(parents=True, exist_ok=True)

    def write(self, time: float, voxels: ArrayLike, arrays: Mapping[str, ArrayLike]) -> None:
        """Add a snapshot.

        `voxels` holds this rank's flat voxel indices, x fastest, in any order; over the ranks each voxel occurs once.
        Each array has shape (len(voxels), ...), and its further axes are flattened row by row into components.
        """
        comm = self._comm
        path = self.index.parent / _snapshot_name(len(self._times))
        with _together(comm, path):
            indices = np.asarray(voxels, dtype=np.int64).ravel()
            values = {name: np.asarray(array) for name, array in arrays.items()}
            layouts = self._describe(indices, values)
        # The shapes and types of empty arrays mean nothing, so ranks without voxels have no say.
        described = [each for each in comm.allgather(layouts if len(indices) else None) if each is not None]
        if any(sorted(each) != sorted(described[0]) for each in described):
            raise ValueError(f"{path}: the ranks disagree on the names, types or shapes of the arrays")

        exchange = _Exchange(comm, self._bounds, indices)
        with _together(comm, path):
            if not exchange.complete:
                raise ValueError("each voxel must be given by exactly one rank")
        pieces = {
            layout: exchange(np.asarray(values.get(layout.name, []), _DTYPES[layout.type]), layout.components)
            for layout in described[0]
        }

        self._write_snapshot(path, pieces)
        with _together(comm, self.index):
            if comm.rank == 0:
                _draft(self.index).write_text(_index([*self._times, time]), encoding="utf-8")
                _draft(self.index).replace(self.index)
        self._times.append(time)

    def _describe(self, indices: NDArray[np.int64], values: Mapping[str, NDArray[Any]]) -> list[_Layout]:
        if np.any((indices < 0) | (indices >= self._grid.grains.size)):
            raise ValueError("a voxel index lies outside the grid")
        for name, array in values.items():
            if array.shape[:1] != indices.shape or array.dtype.kind not in "fiub":
                raise ValueError(f"'{name}' must hold real numbers, one row for each of {len(indices)} voxels")
        return [
            _Layout(name, "Float64" if array.dtype.kind == "f" else "Int64", math.prod(array.shape[1:]))
            for name, array in values.items()
        ]

    def _write_snapshot(self, path: Path, pieces: Mapping[_Layout, NDArray[Any]]) -> None:
        comm = self._comm
        lengths = [self._grid.grains.size * layout.components * _WORD for layout in pieces]
        *offsets, end = accumulate((_WORD + length for length in lengths), initial=0)
        header = _header(self._grid, dict(zip(pieces, offsets, strict=True)))

        chunks: dict[int, Any] = {0: header, len(header) + end: _TRAILER} if comm.rank == 0 else {}
        for (layout, piece), offset, length in zip(pieces.items(), offsets, lengths, strict=True):
            start = len(header) + offset
            if comm.rank == 0:
                chunks[start] = length.to_bytes(_WORD, "little")
            if piece.size:
                chunks[start + _WORD * (1 + int(self._bounds[comm.rank]) * layout.components)] = piece

        try:
            # Opening it plainly first gives the system's own message, and no rank fails inside MPI's collective open.
            with _together(comm, path):
                _draft(path).write_bytes(b"")
            with _together(comm, path):
                _write_chunks(comm, _draft(path), chunks)
            with _together(comm, path):
                if comm.rank == 0:
                    _draft(path).replace(path)
        except OSError:
            with suppress(OSError):
                _draft(path).unlink()
            raise


class _Exchange:
    """Sends each voxel's values to the rank that writes them, where they arrive in the order of the file."""

    def __init__(self, comm: MPI.Comm, bounds: NDArray[np.int64], indices: NDArray[np.int64]) -> None:
        self._comm = comm
        self._departure = np.argsort(indices)
        self._sent = np.diff(np.searchsorted(indices[self._departure], bounds))
        self._received = np.array(comm.alltoall(self._sent.tolist()))
        arrived = self._send(indices, 1).ravel()
        self._arrival = np.argsort(arrived)
        self.complete = np.array_equal(arrived[self._arrival], np.arange(bounds[comm.rank], bounds[comm.rank + 1]))

    def __call__(self, values: NDArray[Any], components: int) -> NDArray[Any]:
        return self._send(values, components)[self._arrival]

    def _send(self, values: NDArray[Any], components: int) -> NDArray[Any]:
        outgoing = np.ascontiguousarray(values.reshape(len(self._departure), components)[self._departure])
        incoming = np.empty((self._received.sum(), components), values.dtype)
        self._comm.Alltoallv([outgoing, self._sent * components], [incoming, self._received * components])
        return incoming


@contextmanager
def _together(comm: MPI.Comm, path: Path) -> Iterator[None]:
    """If the block fails on any rank, raise the first such rank's error on all, so that none is left waiting."""
    failure: Exception | None = None
    try:
        yield
    except OSError as error:
        failure = OSError(error.errno, error.strerror, str(path)) if error.errno else OSError(f"{path}: {error}")
    except MPI.Exception as error:
        failure = OSError(f"{path}: {error.Get_error_string()}")
    except (TypeError, ValueError) as error:
        failure = ValueError(f"{path}: {error}")
    for each in comm.allgather(failure):
        if each is not None:
            raise each


def _write_chunks(comm: MPI.Comm, path: Path, chunks: Mapping[int, Any]) -> None:
    """Write this rank's buffers, keyed by their byte offsets, into a file that all ranks share."""
    assert isinstance(comm, MPI.Intracomm)
    file = MPI.File.Open(comm, str(path), MPI.MODE_WRONLY)
    try:
        status = MPI.Status()
        for offset, chunk in chunks.items():
            file.Write_at(offset, [chunk, MPI.BYTE], status)
            # Open MPI reports a full disk only through the count.
            if status.Get_count(MPI.BYTE) != memoryview(chunk).nbytes:
                raise OSError("only part of the data was written: is the disk full?")
    finally:
        file.Close()


def _snapshot_name(number: int) -> str:
    return f"fields/{number:04d}.vti"


def _draft(path: Path) -> Path:
    return path.with_name(path.name + ".part")


def _header(grid: VoxelGrid, offsets: Mapping[_Layout, int]) -> bytes:
    """A .vti file up to the first byte of its appended data."""
    extent = " ".join(f"0 {n}" for n in grid.grains.shape)
    origin = " ".join(repr(float(x)) for x in grid.origin)
    spacing = " ".join(repr(float(x)) for x in np.divide(grid.size, grid.grains.shape))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">',
        f'    <Piece Extent="{extent}">',
        "      <CellData>",
        *(
            f'        <DataArray type="{layout.type}" Name={quoteattr(layout.name)} '
            f'NumberOfComponents="{layout.components}" format="appended" offset="{offset}"/>'
            for layout, offset in offsets.items()
        ),
        "      </CellData>",
        "    </Piece>",
        "  </ImageData>",
        '  <AppendedData encoding="raw">',
        "   _",
    ]
    return "\n".join(lines).encode()


def _index(times: Sequence[float]) -> str:
    lines = [
        '<?xml version="1.0"?>',
        f"<!-- hcplast fields, format version {FORMAT_VERSION} -->",
        '<VTKFile type="Collection" version="0.1" byte_order="LittleEndian">',
        "  <Collection>",
        *(
            f'    <DataSet timestep="{float(time)!r}" part="0" file="{_snapshot_name(number)}"/>'
            for number, time in enumerate(times)
        ),
        "  </Collection>",
        "</VTKFile>",
    ]
    return "\n".join(lines) + "\n"
