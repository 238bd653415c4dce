"""Observed orders of convergence, as checks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from verification.checks import Check, Convergence, Values, within

MARGIN = 0.3  # an observed order may differ from the expected one by this much, either way

Orders = float | Mapping[str, float]


def order_checks(
    model: str, name: str, xlabel: str, sizes: Values, errors: Sequence[Mapping[str, float]], expected: Orders
) -> Iterator[Check]:
    """For each quantity, the order between the two finest of three or more sizes.

    `errors` has one entry for each size. `expected` is one order for all the quantities, or one for each.
    """
    if len(sizes) < 3:
        raise ValueError(f"{name}: an order needs three sizes or more")
    series = {quantity: np.array([row[quantity] for row in errors]) for quantity in errors[0]}
    orders = {q: expected[q] if isinstance(expected, Mapping) else expected for q in series}
    for order in dict.fromkeys(orders.values()):
        shown = {q: values for q, values in series.items() if orders[q] == order}
        figure = Convergence(name, xlabel, sizes, shown, order)
        for quantity, values in shown.items():
            with np.errstate(all="ignore"):
                observed = np.log(values[-2] / values[-1]) / np.log(sizes[-2] / sizes[-1])
            yield within(model, f"{name}-{quantity}", observed, order - MARGIN, order + MARGIN, figure)
