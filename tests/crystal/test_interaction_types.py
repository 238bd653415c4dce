import numpy as np
import pytest

from hcplast.crystal import interaction_types, slip_systems


def parallel(a, b):
    return np.abs(a @ b.T) > 1 - 1e-9


@pytest.mark.parametrize(
    ("lattice", "systems", "types"),
    [("cF", 12, 7), ("cF", 18, 13), ("cI", 12, 7), ("cI", 24, 24), ("cI", 48, 28), ("hP", 24, 46), ("hP", 30, 69)],
)
def test_every_type_occurs_and_later_families_add_later_types(lattice, systems, types):
    assert np.array_equal(np.unique(interaction_types(lattice)[:systems, :systems]), np.arange(types))


def test_fcc_types_are_the_named_junctions():
    s, m = slip_systems("cF", "{111}")
    in_plane = np.abs(s @ m.T) < 1e-9  # [a, b]: the direction of a lies in the plane of b
    expected = np.select(
        [np.eye(12, dtype=bool), parallel(m, m), parallel(s, s), np.abs(s @ s.T) < 1e-9, in_plane, in_plane.T],
        range(6),  # self, coplanar, collinear, Hirth, glissile I, glissile II
        default=6,  # Lomer
    )
    assert np.array_equal(interaction_types("cF")[:12, :12], expected)


def test_bcc_starts_with_self_collinear_coplanar():
    s, m = slip_systems("cI", "{110}")
    types, other = interaction_types("cI")[:12, :12], ~np.eye(12, dtype=bool)
    assert np.array_equal(types == 0, ~other)
    assert np.array_equal(types == 1, parallel(s, s) & other)
    assert np.array_equal(types == 2, parallel(m, m) & other)


def test_bcc_123_systems_are_collinear_or_not():
    s, _ = slip_systems("cI")
    expected = np.where(parallel(s[24:], s), np.repeat([24, 25, 26], [12, 12, 24]), 27)
    np.fill_diagonal(expected[:, 24:], 0)
    assert np.array_equal(interaction_types("cI")[24:], expected)
    assert np.array_equal(interaction_types("cI")[:, 24:], expected.T)


def test_hcp_rows_are_the_hardened_systems():
    same = np.eye(3, dtype=bool)
    expected = np.block([[np.where(same, 0, 1), np.where(same, 2, 3)], [np.where(same, 6, 7), np.where(same, 4, 5)]])
    assert np.array_equal(interaction_types("hP")[:6, :6], expected)
