import numpy as np
import pytest

from runs.hard.__main__ import run
from verification.hard import band, bar, rivals
from verification.hard.newton import follow
from verification.hard.updates import Material, Problems, increments
from verification.points.cases import random_orientations


@pytest.fixture
def tiny(tmp_path):
    def numbers(case):
        found = run(case, tmp_path, tiny=True)
        (picture,) = tmp_path.iterdir()
        assert picture.read_bytes().startswith(b"\x89PNG")
        return found

    return numbers


def test_every_solver_takes_the_easy_updates(tiny):
    numbers = tiny("updates")
    assert [row["steps"] for row in numbers.values()] == [7, 7, 3, 7]
    assert not any(row["failed"] for row in numbers.values())


def test_the_dual_holds_the_bar_that_the_primal_loses(tiny):
    numbers = tiny("double_well")
    assert numbers["16 cells, lifetime by backward Euler"] <= 0.5  # when exactly depends on round-off
    assert numbers["16 cells, largest distance of the dual"] < 10 * bar.NOISE
    assert numbers["16 cells, primal residual of the dual"] < 1e-9


def test_compression_goes_past_the_loss_of_ellipticity(tiny):
    numbers = tiny("compression")
    assert numbers["4 cells, dual, solved of 7"] == 7
    assert numbers["last acoustic eigenvalue"] < 0 < numbers["smallest dual eigenvalue"]


def test_both_solvers_form_the_band(tiny):
    numbers = tiny("shear_band")
    for solver in ("dual", "primal"):
        assert numbers[f"2 cells, {solver}, steps solved"] == len(band.STRAINS)
        assert numbers[f"2 cells, {solver}, peak stress"] == pytest.approx(19.4, rel=0.02)
    assert numbers["last acoustic eigenvalue"] < 0 < numbers["smallest dual eigenvalue"]


def test_the_base_state_selects_the_slips(tiny):
    numbers = tiny("slip_selection")
    assert numbers["dual, from the nearest combination"] < 3e-3
    assert numbers["dual, between orders of the systems"] < 1e-8


@pytest.mark.parametrize(("exponent", "active"), [(20, False), (None, False), (None, True)])
def test_the_rivals_have_exact_jacobians(exponent, active):
    rng, n = np.random.default_rng(0), 5
    F, ones = np.eye(3) + increments(rng, n, 1e-2), np.ones((n, 12))
    p = Problems(
        Material("hcp", exponent, 1.4, 0.2), np.full((n, 1), 10.0), F, F, random_orientations(n), 30 * ones, ones
    )
    y = np.hstack([rng.uniform(-1, 1, (n, 12)), rng.uniform(1, 1.2, (n, 12))])
    senses = rng.integers(-1, 2, (n, 12)) if active else None
    ahead, behind = (rivals.residual(p, y + h * np.eye(24)[:, None], senses) for h in (1e-6, -1e-6))
    expected = np.moveaxis(ahead - behind, 0, -1) / 2e-6
    np.testing.assert_allclose(rivals.jacobian(p, y, senses), expected, rtol=1e-5, atol=1e-6)


def test_the_judge_of_the_bar_sees_a_state_that_is_no_solution():
    e = np.tile(np.repeat(bar.initial_strain(8), 2), (16, 1))
    assert bar.weak_residual(0 * e, e) < 1e-4
    assert bar.weak_residual(0 * e, e + 0.01) > 1e-3


def test_cutbacks_reach_each_goal_until_a_step_cannot_be_taken():
    def attempt(state, start, end):
        return end if end - start < 0.3 and end < 2.5 else None

    assert list(follow(attempt, 0.0, [1.0, 2.0, 3.0])) == [1.0, 2.0]
