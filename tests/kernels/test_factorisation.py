"""The LU routines of `lanes.h` against NumPy, at sizes that leave every remainder of its blocks."""

import ctypes
from pathlib import Path

import numpy as np
import petsctools
import pytest
from mpi4py import MPI
from pyop2.compilation import load

from hcplast.kernels import loops

SOLVE = """
void solve(int n, int m, lanes *a, lanes *pivots, lanes *b, lanes *c) {
  lu_factor(n, a, pivots);
  lu_solve(n, m, a, pivots, b);
  lu_solve_transposed(n, a, pivots, c);
}
"""


@pytest.fixture(scope="module")
def solve():
    library = Path(loops.__file__).with_name("lanes.h").read_text()
    code = f"#include <petsc.h>\n#define WIDTH 8\n{library}{SOLVE}"
    include = petsctools.get_petsc_dirs(prefix="-I", subdir="include")
    return load(code, "c", cppargs=include, comm=MPI.COMM_SELF).solve


@pytest.mark.parametrize("kind", ["dense", "sparse", "zero pivots"])
def test_solutions_are_those_of_numpy(solve, kind):
    rng = np.random.default_rng(0)
    for n, m in [(1, 1), (2, 7), (3, 2), (4, 3), (9, 10), (14, 1), (19, 6), (24, 4), (42, 18)]:
        A = rng.normal(size=(8, n, n)) * (rng.random((n, n)) < (0.1 if kind == "sparse" else 1)) + n * np.eye(n)
        if kind == "zero pivots":  # in half of the lanes
            A[::2] = np.triu(A[::2])[:, rng.permutation(n)]
        b, c = rng.normal(size=(8, n, m)), rng.normal(size=(8, n, 1))
        arrays = [np.moveaxis(x, 0, -1).copy() for x in (A, c, b, c)]
        solve(n, m, *(ctypes.c_void_p(x.ctypes.data) for x in arrays))
        np.testing.assert_allclose(np.moveaxis(arrays[2], -1, 0), np.linalg.solve(A, b), atol=1e-7)
        np.testing.assert_allclose(np.moveaxis(arrays[3], -1, 0), np.linalg.solve(A.mT, c), atol=1e-7)
