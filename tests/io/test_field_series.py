import resource
import signal
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
import pytest
from mpi4py import MPI

from hcplast.case import VoxelGrid
from hcplast.io.fields import FieldSeries


def box(*shape):
    return VoxelGrid(grains=np.zeros(shape, np.intp), size=np.array([1.0, 3.0, 10.0]), origin=np.array([0.0, -1, 2]))


GRID = box(4, 3, 5)
RNG = np.random.default_rng(0)
FIELDS = {"P": RNG.normal(size=(60, 3, 3)), "grain": np.arange(60, dtype=np.int32), 'ξ <"1">': RNG.normal(size=60)}
SHUFFLED = RNG.permutation(60)


@pytest.fixture(params=["serial", pytest.param("parallel", marks=pytest.mark.mpi(min_size=2))])
def comm(request):
    return MPI.COMM_SELF if request.param == "serial" else MPI.COMM_WORLD


@pytest.fixture
def folder(comm, tmp_path):
    return comm.bcast(tmp_path)


def share(comm):
    return SHUFFLED[comm.rank :: comm.size]


def fields_at(voxels):
    return {name: values[voxels] for name, values in FIELDS.items()}


def read_snapshot(path):
    head, data = path.read_bytes().split(b'<AppendedData encoding="raw">\n   _')
    root = ElementTree.fromstring(head + b"</VTKFile>")
    arrays = {}
    for array in root.iter("DataArray"):
        start = int(array.get("offset")) + 8
        end = start + int.from_bytes(data[start - 8 : start], "little")
        values = np.frombuffer(data[start:end], array.get("type").lower())
        arrays[array.get("Name")] = values.reshape(-1, int(array.get("NumberOfComponents")))
    assert data[end:].split() == [b"</AppendedData>", b"</VTKFile>"]
    return root.find("ImageData").attrib, arrays


def read_index(series):
    return [(float(each.get("timestep")), each.get("file")) for each in ElementTree.parse(series.index).iter("DataSet")]


def assert_same_on_all_ranks(comm, caught):
    assert len(set(comm.allgather((caught.type, str(caught.value))))) == 1


@contextmanager
def file_size_limit(size):
    """Makes writes fail part of the way through, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size or limits[0], limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_scattered_voxels_are_written_in_order(comm, folder):
    FieldSeries(folder, GRID, comm).write(0, share(comm), fields_at(share(comm)))
    image, arrays = read_snapshot(folder / "fields/0000.vti")
    assert image == {"WholeExtent": "0 4 0 3 0 5", "Origin": "0.0 -1.0 2.0", "Spacing": "0.25 1.0 2.0"}
    assert arrays["grain"].dtype == np.int64
    for name, values in FIELDS.items():
        np.testing.assert_array_equal(arrays[name], values.reshape(60, -1))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(("shape", "owner"), [((4, 3, 5), 0), ((4, 3, 5), 1), ((1, 1, 1), 0), ((1, 1, 1), 1)])
def test_ranks_without_voxels_leave_the_file_as_one_rank_writes_it(tmp_path, shape, owner):
    comm, voxels = MPI.COMM_WORLD, np.arange(np.prod(shape))
    folder = comm.bcast(tmp_path / "parallel")
    mine = (voxels, fields_at(voxels)) if comm.rank == owner else ([], {name: [] for name in FIELDS})
    FieldSeries(folder, box(*shape), comm).write(0, *mine)
    FieldSeries(tmp_path / str(comm.rank), box(*shape), MPI.COMM_SELF).write(0, voxels, fields_at(voxels))
    assert (folder / "fields/0000.vti").read_bytes() == (tmp_path / str(comm.rank) / "fields/0000.vti").read_bytes()


def test_the_index_lists_every_snapshot(comm, folder):
    series = FieldSeries(folder / "new", GRID, comm)
    for time in np.array([0, 1 / 3]):
        series.write(time, share(comm), fields_at(share(comm)))
    assert read_index(series) == [(0, "fields/0000.vti"), (1 / 3, "fields/0001.vti")]
    assert "format version 1" in series.index.read_text()
    assert not list(folder.rglob("*.part"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda voxels: (voxels[1:], fields_at(voxels[1:])), "exactly one rank"),
        (lambda voxels: (0 * voxels, fields_at(voxels)), "exactly one rank"),
        (lambda voxels: (voxels + 60, fields_at(voxels)), "outside the grid"),
        (lambda voxels: (voxels, fields_at(voxels[1:])), "'P' must hold"),
    ],
)
def test_bad_arguments_on_one_rank_are_refused_on_all(comm, folder, spoil, message):
    voxels = share(comm)
    arguments = spoil(voxels) if comm.rank == comm.size - 1 else (voxels, fields_at(voxels))
    with pytest.raises(ValueError, match=message) as caught:
        FieldSeries(folder, GRID, comm).write(0, *arguments)
    assert_same_on_all_ranks(comm, caught)


def test_a_folder_that_cannot_be_made_fails_on_all_ranks(comm, folder):
    (folder / "file").touch()
    with pytest.raises(NotADirectoryError) as caught:
        FieldSeries(folder / "file", GRID, comm)
    assert_same_on_all_ranks(comm, caught)


def test_a_failed_write_on_one_rank_fails_on_all_and_keeps_the_series(comm, folder):
    series = FieldSeries(folder, box(64, 64, 64), comm)
    voxels = np.arange(comm.rank, 64**3, comm.size)
    series.write(0, voxels, {"voxel": voxels})
    limit = 1_500_000 if comm.rank == comm.size - 1 else None
    with file_size_limit(limit), pytest.raises(OSError, match=r"0001\.vti") as caught:
        series.write(1, voxels, {"voxel": voxels})
    assert_same_on_all_ranks(comm, caught)
    assert read_index(series) == [(0, "fields/0000.vti")]
    assert [path.name for path in (folder / "fields").iterdir()] == ["0000.vti"]
