"""Formulas against NumPy, their derivatives against differences, and their printed form."""

import numpy as np
import pytest

from hcplast import symbolic as s
from hcplast.symbolic.derive import gradient, jacobian
from hcplast.symbolic.evaluate import evaluate
from hcplast.symbolic.expr import Symbol, substitute
from hcplast.symbolic.printing import equations

A, v, c = Symbol("A", (3, 3)), Symbol("v", (3,)), Symbol("c")
I, TABLE = np.eye(3), np.arange(6.0).reshape(2, 3)

# Each formula, and the same in NumPy.
FORMULAS = {
    "arithmetic": ((2 - v) * c / (1 + v) - 3 / c, lambda A, v, c: (2 - v) * c / (1 + v) - 3 / c),
    "broadcast": (A * v + c + v, lambda A, v, c: A * v + c + v),
    "powers": (v**5 + v**-2 + v**0 + v**1.5 + v**c, lambda A, v, c: v**5 + v**-2 + 1 + v**1.5 + v**c),
    "products": (TABLE @ A.T @ A @ v, lambda A, v, c: TABLE @ A.T @ A @ v),
    "indices": (A[1] * A[:, 2] + A[0, 1] * v[::-1], lambda A, v, c: A[1] * A[:, 2] + A[0, 1] * v[::-1]),
    "inverse": (s.inverse(A).T * s.det(A), lambda A, v, c: np.linalg.inv(A).T * np.linalg.det(A)),
    "identity": (s.trace(A @ A + c * s.identity(3)) * s.identity(3), lambda A, v, c: np.trace(A @ A + c * I) * I),
    "diagonal function": (s.exp(c * s.identity(3)), lambda A, v, c: np.exp(c * I)),
    "summed broadcast": (s.inner(c + 0 * A, v + 0 * A), lambda A, v, c: 3 * c * v.sum()),
    "outer": (s.outer(v, A), lambda A, v, c: np.multiply.outer(v, A)),
    "einsum": (s.einsum("ii,ij,k->kj", A, A, v), lambda A, v, c: np.einsum("ii,ij,k->kj", A, A, v)),
    "stack": (s.stack([v * v, c, 2.0]), lambda A, v, c: np.stack([v * v, np.full(3, c), np.full(3, 2.0)])),
    "logarithms": (s.log(v) * s.sqrt(c) + s.exp(v), lambda A, v, c: np.log(v) * np.sqrt(c) + np.exp(v)),
    "waves": (s.sin(A) * s.cos(v) + s.tanh(c), lambda A, v, c: np.sin(A) * np.cos(v) + np.tanh(c)),
    "kinks": (
        abs(A) + s.maximum(A, v - 1) * s.minimum(v, c) + s.sign(A) * s.step(v - 1),
        lambda A, v, c: abs(A) + np.maximum(A, v - 1) * np.minimum(v, c) + np.sign(A) * (v > 1),
    ),
}
each_formula = pytest.mark.parametrize(("formula", "reference"), FORMULAS.values(), ids=FORMULAS)


@pytest.fixture(params=[0, 1])
def point(request):
    random = np.random.default_rng(request.param)
    return {A: I + 0.3 * random.standard_normal((3, 3)), v: random.uniform(0.5, 1.5, 3), c: random.uniform(0.5, 1.5)}


def differences(function, point, variable, step=1e-6):
    units = np.eye(variable.size).reshape(-1, *variable.shape)
    ends = [[function({**point, variable: point[variable] + h * unit}) for unit in units] for h in (step, -step)]
    slopes = np.moveaxis(np.subtract(*ends), 0, -1) / (2 * step)
    return slopes.reshape(slopes.shape[:-1] + variable.shape)


@each_formula
def test_values(formula, reference, point):
    expected = reference(*point.values())
    assert formula.shape == expected.shape
    np.testing.assert_allclose(evaluate([formula], point)[0], expected, rtol=1e-12)


@each_formula
def test_many_points_at_once(formula, reference, point):
    many = {symbol: np.stack([value, 1.1 * value]) for symbol, value in point.items()}
    expected = reference(*(1.1 * value for value in point.values()))
    np.testing.assert_allclose(evaluate([formula], many)[0][1], expected, rtol=1e-12)


@each_formula
def test_jacobians(formula, reference, point):
    for variable in point:
        expected = differences(lambda at: reference(*at.values()), point, variable)
        np.testing.assert_allclose(evaluate(jacobian([formula], variable), point)[0], expected, rtol=1e-6, atol=1e-7)


@each_formula
def test_gradients_and_second_derivatives(formula, reference, point):
    slopes = gradient(s.inner(formula, formula), list(point))
    for variable, slope in zip(point, slopes, strict=True):
        first = differences(lambda at: np.sum(reference(*at.values()) ** 2), point, variable)
        np.testing.assert_allclose(evaluate([slope], point)[0], first, atol=1e-7 * (1 + abs(first).max()))
        second = differences(lambda at, slope=slope: evaluate([slope], at)[0], point, variable)
        found = evaluate(jacobian([slope], variable), point)[0]
        np.testing.assert_allclose(found, second, atol=1e-7 * (1 + abs(second).max()))


@each_formula
def test_substitution(formula, reference, point):
    found = evaluate(substitute([formula], {A: A.T, c: s.inner(v, v)}), point)[0]
    np.testing.assert_allclose(found, reference(point[A].T, point[v], point[v] @ point[v]), rtol=1e-12)


def test_equal_formulas_are_one_object():
    assert s.det(A @ A) * v is s.det(A @ A) * v


@pytest.mark.parametrize("build", [lambda: v + np.ones(2), lambda: c @ v, lambda: s.det(v), lambda: A @ TABLE])
def test_shapes_that_do_not_fit_are_refused(build):
    with pytest.raises(ValueError, match=r"shape|tensors"):
        build()


def test_a_branch_on_a_formula_is_refused():
    with pytest.raises(TypeError, match="truth value"):
        bool(c)


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        (A.T @ v - 2 * v, "f[i] = sum_j(A[j,i]*v[j]) - 2*v[i]"),
        (c * (1 - v), "f[i] = c*(1 - v[i])"),
        (A[0, 2] / (c + 1), "f = A[0,2]*(1/(c + 1))"),
        (s.trace(A) * s.identity(3), "f[i,j] = delta[i,j]*sum_k(A[k,k])"),
        (s.stack([c, v[1]]), "f[i] = c*delta[i,0] + delta[i,1]*v[1]"),
        (s.log(s.det(A + A.T)), "f = log(determinant(w_1))\nwhere\n  w_1[i,j] = A[i,j] + A[j,i]"),
        (v - v, "f[i] = 0"),
    ],
)
def test_printing(formula, text):
    assert equations({"f": formula}) == text
