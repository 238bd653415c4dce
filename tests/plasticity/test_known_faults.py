"""Faults that users of other crystal-plasticity codes report."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, null_space

from hcplast.errors import ConvergenceError
from hcplast.plasticity.simulation import Simulation
from verification.crystals.cells import STRAIN_RATE, aluminium, cell, mean_stresses, orientations, point, tension
from verification.crystals.plain import PlainCrystal
from verification.crystals.radau import RadauStep
from verification.crystals.references import reference_case, reference_result

C11, C12, C44, STRENGTH, REFERENCE_RATE = 106.75e9, 60.41e9, 28.34e9, 31e6, 1e-3


def youngs_modulus(axis):
    l, m, n = (axis / np.linalg.norm(axis)) ** 2
    S11 = (C11 + C12) / ((C11 - C12) * (C11 + 2 * C12))
    return 1 / (S11 - 2 * (1 / (C11 - C12) - 1 / (2 * C44)) * (l * m + m * n + n * l))


def prescribed(kind, deformation, duration):
    return replace(
        tension(duration * STRAIN_RATE, rows=5),
        deformation_kind=kind,
        deformation=deformation,
        stress_controlled=np.zeros((3, 3), dtype=bool),
    )


def test_hcp_tension_does_not_depend_on_the_number_of_rows():
    case, expected = reference_case("tension_Mg_g1"), reference_result("tension_Mg_g1")[2]
    curves = [mean_stresses(Simulation(replace(case, steps=(tension(0.1, rows),)))) for rows in (10, 100, 1000)]
    peak = abs(expected).max()
    assert [len(curve) for curve in curves] == [11, 101, 1001]
    assert abs(curves[1][::10] - curves[0]).max() < 1e-9 * peak
    assert abs(curves[2][::100] - curves[0]).max() < 1e-9 * peak
    assert abs(curves[0][-1] - expected[-1]).max() < 3e-3 * peak


def without_hardening(exponent):
    slip = aluminium().slip
    flow = replace(slip.flow, exponent=np.full(12, float(exponent)))
    return replace(aluminium(), slip=replace(slip, flow=flow, hardening=replace(slip.hardening, modulus=np.zeros(12))))


@pytest.mark.parametrize("exponent", [5, 20, 50, 100, 200])
@pytest.mark.parametrize("orientation", [np.eye(3), orientations(1)[0]], ids=["cube", "generic"])
def test_one_slab_to_three_times_yield_needs_no_cutback(exponent, orientation):
    phase, stretch = without_hardening(exponent), np.diag([1, -0.5, -0.5])
    crystal = PlainCrystal(phase)
    strain = 3 * STRENGTH * 1e-6 / abs(crystal.stresses(np.eye(3) + 1e-6 * stretch, orientation)[1]).max()
    step = prescribed("dot_F", STRAIN_RATE * stretch, strain / STRAIN_RATE)
    case = point(step, orientation=orientation, phase=phase, adaptive=False, longest_slab=step.duration)
    (slab,) = [progress.slab for progress in Simulation(case).run()]
    radau = RadauStep(crystal, orientation[None], phase.slip.strength[None], step.duration)
    F, *internal = (slab.values(name)[:, 0, 1:] for name in ("F", "ratio", "Fp", "strength"))
    assert abs(radau.defect(F, radau.pack(*internal))).max() < 1e-8
    assert 0.8 < abs(internal[0][0, -1]).max() < 1.1


@pytest.mark.parametrize("exponent", [5, 20, 200])
def test_steady_flow_along_100_has_its_closed_form(exponent):
    """Eight systems share the stretching, and each resolves 1/√6 of the stress."""
    stretch = 1.01
    case = point(tension(stretch - 1), orientation=np.eye(3), phase=without_hardening(exponent))
    stress = np.sqrt(6) * STRENGTH * (np.sqrt(6) * STRAIN_RATE / stretch / (8 * REFERENCE_RATE)) ** (1 / exponent)
    elastic = 1 + stress / youngs_modulus(np.array([1, 0, 0]))
    assert mean_stresses(Simulation(case))[-1, 0, 0] == pytest.approx(stress * elastic**2 / stretch, rel=5e-4)


@pytest.mark.parametrize("axis", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (0.3, -0.5, 0.9)], ids=str)
def test_youngs_modulus_has_its_closed_form(axis):
    axis = np.array(axis) / np.linalg.norm(axis)
    orientation = np.column_stack([axis, null_space(axis[None])])
    orientation[:, 2] *= np.linalg.det(orientation)
    stress = mean_stresses(Simulation(point(tension(1e-5), orientation=orientation)))[-1]
    assert stress[0, 0] / 1e-5 == pytest.approx(youngs_modulus(axis), rel=2e-4)


def test_a_rigid_rotation_gives_no_stress_and_the_exact_orientation():
    spin = np.cross(np.eye(3), [0.3, -0.5, 0.9])
    simulation = Simulation(point(prescribed("L", spin, 1.0)))
    assert abs(mean_stresses(simulation)).max() < 1e-6 * STRENGTH
    assert simulation.now().mean("Fe") == pytest.approx(expm(spin) @ orientations(1)[0].T, abs=1e-9)


def test_twenty_elastic_cycles_return_to_zero():
    out = np.eye(3) + 1e-4 * np.array([[1, 1, 0], [0, -1, 0.5], [0.3, 0, 0.5]])
    steps = [prescribed("F", F, 1.0) for F in (out, np.eye(3))] * 20
    stresses = mean_stresses(Simulation(point(*steps, adaptive=False, longest_slab=1.0)))
    assert abs(stresses[5::10]).max(axis=(1, 2)).min() > 0.1 * STRENGTH
    assert abs(stresses[::10]).max() < 1e-8 * STRENGTH


def test_pascals_and_metres_equal_megapascals_and_microns():
    case, phase = cell(tension(3e-3, rows=6), refine=2), aluminium()
    law = phase.slip.hardening
    law = replace(law, modulus=law.modulus / 1e6, saturation=law.saturation / 1e6)
    phase = replace(
        phase,
        elasticity=replace(phase.elasticity, stiffness=phase.elasticity.stiffness / 1e6),
        slip=replace(phase.slip, strength=phase.slip.strength / 1e6, hardening=law),
    )
    scaled = replace(
        case,
        geometry=replace(case.geometry, size=1e6 * case.geometry.size),
        microstructure=replace(case.microstructure, phases=(phase,)),
    )
    one, other = Simulation(case), Simulation(scaled)
    assert abs(mean_stresses(one) - 1e6 * mean_stresses(other)).max() < 1e-6 * STRENGTH
    assert one.march.counts == other.march.counts


def test_a_failure_gives_time_grain_residual_and_remedy_and_keeps_the_last_state():
    """The stress is driven to ten times what the crystal can bear."""
    step = tension(1e-2)
    controlled = step.stress_controlled | np.eye(3, dtype=bool)
    step = replace(step, deformation=np.zeros((3, 3)), stress=np.diag([1e9, 0, 0]), stress_controlled=controlled)
    simulation, slabs = Simulation(point(step)), []
    with pytest.raises(ConvergenceError) as failure:
        slabs.extend(progress.slab for progress in simulation.run())
    message = str(failure.value)
    assert float(re.search(r"t = ([^,]+),", message)[1]) == pytest.approx(slabs[-1].end, rel=1e-5)
    assert "grain 0" in message
    assert re.search(r"residual of \d", message)
    assert "Lower the load" in message
    last = simulation.now()
    assert last.time == slabs[-1].end
    assert last.mean("P")[0, 0] == pytest.approx(1e9 * last.time / step.duration, rel=1e-3)
