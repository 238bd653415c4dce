"""Small versions of the studies on material points. The quick level of verification runs the others."""

import pytest

from verification.studies import rate_independence, single_slip


@pytest.mark.parametrize(
    "checks",
    [
        single_slip.simple_shear,
        lambda: rate_independence.faster(4),
        lambda: rate_independence.power_law_limit(50),
        lambda: rate_independence.paper_form(2),
        lambda: rate_independence.reversed_cell(2),
    ],
    ids=["single slip", "faster", "power-law limit", "the paper's form", "load reversal"],
)
def test_rate_independence(checks):
    results = list(checks())
    assert results
    assert [(c.name, c.expected, c.observed) for c in results if not c.passed] == []
