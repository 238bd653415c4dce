"""Unbroken runs on one rank, which tests read and compare with but do not change."""

import pytest
from cli_support import PLATE, POINT, VOXELS, hcplast, write_case


def _solved(factory, case, *flags):
    folder = factory.mktemp("unbroken")
    assert hcplast("run", write_case(folder, case), "--out", folder / "out", *flags) == 0
    return folder / "out"


@pytest.fixture(scope="session")
def point(tmp_path_factory):
    return _solved(tmp_path_factory, POINT)


@pytest.fixture(scope="session")
def voxels(tmp_path_factory):
    return _solved(tmp_path_factory, VOXELS, "--duals")


@pytest.fixture(scope="session")
def plate(tmp_path_factory):
    return _solved(tmp_path_factory, PLATE)
