import runpy
from pathlib import Path

import numpy as np

from hcplast.io.damask import read_case
from hcplast.io.generate import nearest_seeds

FOLDER = Path(__file__).parents[2] / "runs/polycrystal"
SCRIPT = runpy.run_path(str(FOLDER / "generate.py"))


def read(folder):
    return read_case(geom=folder / "grid.vti", load=folder / "load.yaml", material=folder / "material.yaml")


def test_the_stored_files_are_those_that_the_script_writes(tmp_path):
    SCRIPT["generate"](tmp_path, voxels=12, grains=16, seed=1)
    stored, fresh = read(FOLDER), read(tmp_path)
    np.testing.assert_array_equal(stored.geometry.grains, fresh.geometry.grains)
    assert len(np.unique(stored.geometry.grains)) == 16
    for name in ("material.yaml", "load.yaml"):
        assert (FOLDER / name).read_text() == (tmp_path / name).read_text()


def test_grains_wrap_around_the_cell():
    seeds = np.array([[0.05, 0.5, 0.5], [0.5, 0.5, 0.5]])
    np.testing.assert_array_equal(nearest_seeds(seeds, np.ones(3), (4, 4, 4)).ravel(order="F"), [0, 1, 1, 0] * 16)
