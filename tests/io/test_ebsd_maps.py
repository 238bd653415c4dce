from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcplast.errors import InputError
from hcplast.io.ebsd import read_ebsd
from hcplast.io.native import read_case

QUARTER = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]  # the Bunge matrix of (90, 0, 0)
POINTS = [(i / 2, j / 2, 90 * (i == 2), 1 + (i == 2)) for j in range(2) for i in range(3)]
ANG = "# GRID: SqrGrid\n# NCOLS_ODD: 3\n# NROWS: 2\n#\n" + "".join(
    f" {np.radians(angle):.9f} 0.0 0.0  {x} {y} 99.5 0.8 {phase} 1 0.5\n" for x, y, angle, phase in POINTS
)
CTF = (
    "Channel Text File\nXCells\t3\nYCells\t2\nPhases\t2\n3.6;3.6;3.6\t90;90;90\tIron\t11\t225\n"
    "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS\n"
) + "".join(f"{phase}\t{x}\t{y}\t8\t0\t{angle}.0\t0.0\t0.0\t0.5\t100\t200\n" for x, y, angle, phase in POINTS)


@pytest.fixture
def read(tmp_path):
    def read(suffix, text, **options):
        (path := tmp_path / f"map.{suffix}").write_text(text)
        return read_ebsd(path, np.eye(3), **options)

    return read


@pytest.mark.parametrize(("suffix", "text"), [("ang", ANG), ("CTF", CTF), ("ctf", CTF.replace(".", ","))], ids=range(3))
def test_maps_agree(read, suffix, text):
    sample = read(suffix, text)
    grid = sample.geometry
    assert grid.grains.shape == (3, 2, 1)
    assert_allclose(grid.size, [1.5, 1, 0.5])
    assert_allclose(sample.orientations[grid.grains[:, 1, 0]], [np.eye(3), np.eye(3), QUARTER], atol=1e-8)
    assert sample.groups["2"].tolist() == [grid.grains[2, 0, 0]]


def test_unindexed_points_are_refused_or_filled(read):
    text = ANG.replace("0.000000000 0.0 0.0  0.0 0.0 99.5 0.8", "12.56637 12.56637 12.56637 0.0 0.0 0 -1")
    with pytest.raises(InputError, match="1 points are not indexed"):
        read("ang", text)
    assert (read("ang", text, fill=True).geometry.grains == read("ang", ANG).geometry.grains).all()


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("ang", ANG.replace("Sqr", "Hex"), "hexagonal"),
        ("ang", ANG.replace("1.570796327", "90"), "are these degrees"),
        ("ang", ANG.replace("1.0 0.5 99", "1.2 0.5 99"), "square grid"),
        ("ctf", "".join(CTF.splitlines(keepends=True)[:-3]), "announces 6"),
        ("txt", ANG, "must end in"),
    ],
    ids=range(5),
)
def test_bad_maps(read, suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(suffix, text)


def test_the_case_states_the_frames(tmp_path):
    (tmp_path / "map.ctf").write_text(CTF)
    text = """
        geometry: {type: ebsd, file: map.ctf, scale: 1e-6, euler_axes: [y, -x, z], hexagonal_x: a_star}
        phases: {Al: {material: aluminium}, Mg: {material: magnesium}}
        grains: {phase: {1: Al, 2: Mg}}
        load: {steps: [{duration: 1, rows: 1, L: [[0, 1, 0], [0, 0, 0], [0, 0, 0]]}]}"""
    (path := tmp_path / "case.yaml").write_text(text)
    case = read_case(path)
    assert_allclose(case.geometry.size, [1.5e-6, 1e-6, 0.5e-6])
    a_axes = case.microstructure.orientations[case.geometry.grains[1:, 0, 0], 0]
    assert_allclose(a_axes, [[0, 1, 0], [-(0.75**0.5), -0.5, 0]], atol=1e-12)
    path.write_text(text.replace(", hexagonal_x: a_star", ""))
    with pytest.raises(InputError, match="hexagonal_x: is missing"):
        read_case(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "text"), [("ang", ANG), ("ctf", CTF)], ids=["ang", "ctf"])
def test_damaged_maps_are_read_or_refused(read, suffix, text):
    rng = np.random.default_rng(0)
    for start in rng.integers(len(text), size=100):
        with suppress(InputError):
            read(
                suffix,
                text[:start] + rng.choice(["", "9", "-", "\n", "e300", "x"]) + text[start + rng.choice([1, 9, 999]) :],
            )
