"""Formulas as text, in index notation with explicit sums: `sum_k(F[i,k]*S[k,j])`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import numpy as np

from hcplast.symbolic.expr import Contraction, Entrywise, Expr, Literal, MatrixFunction, Sum, Symbol, nodes

_LONG = 60  # a part that is used twice and takes more characters than this gets a name of its own

# A sum of products: each term is a coefficient and its factors.
_Terms = list[tuple[float, list[str]]]


def equations(formulas: Mapping[str, Expr]) -> str:
    """A line `name[i,j] = ...` for each formula, and after "where" one for each part that has been given a name."""
    printer = _Printer(list(formulas.values()))
    lines = [printer.line(name, formula) for name, formula in formulas.items()]
    parts: list[str] = []
    while len(parts) < len(printer.names):  # printing one part may name others
        part, name = list(printer.names.items())[len(parts)]
        parts.append("  " + printer.line(name, part))
    return "\n".join([*lines, *(["where", *parts] if parts else [])])


def _letters() -> Iterator[str]:
    yield from "ijklmn"
    yield from (f"i{n}" for n in count(1))


def _indexed(name: str, indices: Sequence[str]) -> str:
    return f"{name}[{','.join(indices)}]" if indices else name


def _text(terms: _Terms) -> str:
    collected: dict[tuple[str, ...], float] = {}
    for coefficient, factors in terms:
        key = tuple(sorted(factors, key=lambda factor: (factor.startswith("("), factor)))
        collected[key] = collected.get(key, 0.0) + coefficient
    text = ""
    for key, coefficient in collected.items():
        if coefficient:
            number = [] if key and abs(coefficient) == 1 else [f"{abs(coefficient):.12g}"]
            text += (" - " if coefficient < 0 else " + ") + "*".join([*number, *key])
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"


def _product(a: _Terms, b: _Terms) -> _Terms:
    """Numbers are multiplied into a sum, so that like terms can meet; anything else leaves it in brackets."""
    if not any(len(terms) == 1 and not terms[0][1] for terms in (a, b)):
        a, b = (terms if len(terms) < 2 else [(1.0, [f"({_text(terms)})"])] for terms in (a, b))
    return [(c * d, f + g) for c, f in a for d, g in b if c * d]


def _unit(node: Expr) -> int | None:
    """The entry that a unit vector picks."""
    if isinstance(node, Literal) and len(node.shape) == 1 and np.count_nonzero(node.value) == 1 == node.value.sum():
        return int(node.value.argmax())
    return None


class _Printer:
    def __init__(self, roots: Sequence[Expr]) -> None:
        self.names: dict[Expr, str] = {}
        self._uses = Counter(operand for node in nodes(roots) for operand in node.operands)
        self._lengths: dict[Expr, int] = {}
        for node in nodes(roots):
            own = len(node.name) + 2 * len(node.shape) if isinstance(node, Symbol) else 3
            self._lengths[node] = own + sum(5 if self._is_part(a) else self._lengths[a] for a in node.operands)
        self._fresh = _letters()

    def _is_part(self, node: Expr) -> bool:
        return bool(node.operands) and self._uses[node] > 1 and self._lengths[node] > _LONG

    def line(self, name: str, node: Expr) -> str:
        self._fresh = _letters()
        indices = [next(self._fresh) for _ in node.shape]
        return f"{_indexed(name, indices)} = {_text(self._expanded(node, indices))}"

    def _name(self, node: Expr) -> str:
        return node.name if isinstance(node, Symbol) else self.names.setdefault(node, f"w_{len(self.names) + 1}")

    def _terms(self, node: Expr, indices: Sequence[str]) -> _Terms:
        if self._is_part(node):
            return [(1.0, [_indexed(self._name(node), indices)])]
        return self._expanded(node, indices)

    def _expanded(self, node: Expr, indices: Sequence[str]) -> _Terms:
        if isinstance(node, Sum):
            return [term for operand in node.operands for term in self._terms(operand, indices)]
        if isinstance(node, Contraction):
            return self._contraction(node, indices)
        if isinstance(node, Entrywise):
            arguments = ", ".join(_text(self._terms(a, indices)) for a in node.operands)
            return [(1.0, [f"(1/({arguments}))" if node.function == "reciprocal" else f"{node.function}({arguments})"])]
        if isinstance(node, Literal) and all(index.isdigit() for index in indices):
            return [(float(node.value[tuple(map(int, indices))]), [])]
        if isinstance(node, Literal):
            unit = _unit(node)
            text = _indexed(str(node.value.tolist()), indices) if unit is None else f"delta[{indices[0]},{unit}]"
            return [(1.0, [text])]
        if isinstance(node, MatrixFunction):
            return [(1.0, [_indexed(f"{node.function}({self._name(node.operands[0])})", indices)])]
        return [(1.0, [_indexed(self._name(node), indices)])]

    def _contraction(self, node: Contraction, indices: Sequence[str]) -> _Terms:
        names: dict[int, str] = {}
        terms: _Terms = [(node.factor, [])]
        for label, index in zip(node.out, indices, strict=True):
            if (first := names.setdefault(label, index)) != index:
                terms = [] if (first + index).isdigit() else _product(terms, [(1.0, [f"delta[{first},{index}]"])])
        for operand, labels in zip(node.operands, node.labels, strict=True):
            if (unit := _unit(operand)) is not None:
                names.setdefault(labels[0], str(unit))
        names |= {label: "0" for label, n in node.extents.items() if n == 1 and label not in names}
        summed = {label: next(self._fresh) for label in node.extents if label not in names}
        names |= summed
        for operand, labels in zip(node.operands, node.labels, strict=True):
            terms = _product(terms, self._terms(operand, [names[label] for label in labels]))
        for index in summed.values():
            if len(terms) == 1:
                terms = [(terms[0][0], [f"sum_{index}({_text([(1.0, terms[0][1])])})"])]
            else:
                terms = [(1.0, [f"sum_{index}({_text(terms)})"])]
        return terms
