"""The rule for when supports stop the rotational hourglass modes, against the null space of the strain."""

import numpy as np
import pytest
from scipy.linalg import orth

from hcplast.plasticity.layout import holds_hourglasses
from verification.bodies.meshing import box
from verification.primal.assembly import Assembly
from verification.primal.bounded import BoundedMesh


def least_strain(mesh, held):
    """The least ratio of the strain to the displacement gradient at two Gauss points an edge."""
    bounded, dim = BoundedMesh(mesh, reduced=True), mesh.points.shape[1]
    free = np.zeros((len(mesh.points) + 3, 3), dtype=bool)
    free[:-3, :dim] = True
    for part, components in held:
        free[np.ix_(bounded.nodes(part).ravel(), components)] = False
    gradients = orth(np.kron(Assembly(bounded.mesh).gradient.toarray(), np.eye(3))[:, free.ravel()], 1e-9)
    gradients = gradients.reshape(-1, 3, 3, gradients.shape[1])
    strains = (gradients + gradients.swapaxes(1, 2)).reshape(-1, gradients.shape[-1]) / 2
    return np.linalg.svd(strains, compute_uv=False).min()


@pytest.mark.parametrize(
    ("dim", "supports", "holds"),
    [
        (2, "x0:0 y0:1", False),
        (2, "x0:01", True),
        (2, "x0:0 y0:1 x1:0", True),
        (2, "x0:1 x1:0", True),
        (3, "x0:012", False),
        (3, "x0:012 x1:012", False),
        (3, "x0:0 y0:1 z0:2", False),
        (3, "x0:0 y0:1 z0:2 x1:0", False),
        (3, "x0:0 y0:1 z0:2 x1:0 y1:1", True),
        (3, "x0:012 y0:1 y1:1", True),
        (3, "x0:012 y0:012", True),
    ],
)
def test_rule_agrees_with_the_null_space(dim, supports, holds):
    mesh = box("hexahedron" if dim == 3 else "quadrilateral", (2,) * dim, (2, 1, 1.5)[:dim], order=2)
    held = [(word[:2], [int(digit) for digit in word[3:]]) for word in supports.split()]
    assert holds_hourglasses(mesh, held) == holds
    assert (least_strain(mesh, held) > 1e-3) == holds
