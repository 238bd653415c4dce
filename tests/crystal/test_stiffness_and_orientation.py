import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcplast.crystal import from_bunge, from_quaternion, stiffness
from hcplast.errors import InputError

CUBIC = {"C_11": 168.0, "C_12": 121.0, "C_44": 75.0}
HEXAGONAL = {"C_11": 162.0, "C_12": 92.0, "C_13": 69.0, "C_33": 181.0, "C_44": 47.0}


@pytest.mark.parametrize("axis", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 2, 3)])
def test_cubic_youngs_modulus(axis):
    c11, c12, c44 = CUBIC.values()
    s11, s12 = np.array([c11 + c12, -c12]) / ((c11 - c12) * (c11 + 2 * c12))
    n = np.array(axis) / np.linalg.norm(axis)
    expected = s11 - (s11 - s12 - 0.5 / c44) * (1 - np.sum(n**4))
    load = np.outer(n, n).ravel()
    assert_allclose(load @ np.linalg.pinv(stiffness("cF", **CUBIC).reshape(9, 9), rcond=1e-10) @ load, expected)


def test_hexagonal_stiffness_is_isotropic_about_c():
    C, g = stiffness("hP", **HEXAGONAL), from_bunge([17, 0, 0], degrees=True)
    assert_allclose(np.einsum("ai,bj,ck,dl,ijkl->abcd", g, g, g, g, C), C, atol=1e-12)


def test_tetragonal_constants_are_in_place():
    C = stiffness("tI", **HEXAGONAL, C_66=20.0)
    found = [C[1, 1, 1, 1], C[1, 1, 0, 0], C[1, 1, 2, 2], C[2, 2, 2, 2], C[0, 2, 2, 0], C[1, 0, 0, 1]]
    assert found == [*HEXAGONAL.values(), 20]


@pytest.mark.parametrize(
    ("lattice", "constants", "message"),
    [
        ("cF", CUBIC | {"C_12": 168.0}, "positive definite"),
        ("cF", CUBIC | {"C_12": -90.0}, "positive definite"),
        ("cI", CUBIC | {"C_44": 0.0}, "positive definite"),
        ("hP", HEXAGONAL | {"C_13": 155.0}, "positive definite"),
        ("cF", CUBIC | {"C_11": np.inf}, "finite"),
        ("hP", CUBIC, "C_33"),
        ("fcc", CUBIC, "unknown lattice"),
    ],
)
def test_bad_stiffness_is_refused(lattice, constants, message):
    with pytest.raises(InputError, match=message):
        stiffness(lattice, **constants)


def test_quaternion_and_euler_angles_give_the_bunge_matrix():
    g = [(-0.091966, 0.171611, -0.980863), (-0.565167, -0.820000, -0.090477), (-0.819834, 0.546030, 0.172401)]
    assert_allclose(from_quaternion([[0.255164144719, -0.623625047786, 0.157769298593, 0.72186696]]), [g], atol=1e-6)
    assert_allclose(from_bunge([236.335386748008, 80.072535051284, -95.270156451555], degrees=True), g, atol=1e-6)
