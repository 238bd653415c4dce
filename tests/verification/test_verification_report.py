import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from verification.checks import Check, Convergence, Curves, Result, at_most, within
from verification.figures import to_svg
from verification.orders import order_checks
from verification.report import table_of_orders, write_report

MARKUP = '<b>"a", & $\\nonsense$</b>'


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    orders = Convergence("space", "h", [1, 0.5], {"u": [1, 0.25], "P": [1, 0.5]}, 2)
    curves = Curves(MARKUP, MARKUP, MARKUP, {MARKUP: ([0, 1], [0, 1])}, {"reference": ([0], [1])})
    checks = [
        within("heat", "mms-u", 2, 1.8, 2.2, orders),
        Check(MARKUP, MARKUP, MARKUP, "red \x1b[31m", np.True_, curves),
        within("heat", "mms-P", 1, 1.8, 2.2, orders),
        at_most("heat", "base-state", 1e-15, 1e-12),
    ]
    folder = tmp_path_factory.mktemp("report")
    write_report([Result(check, 0.5) for check in checks], folder)
    return folder


def test_summary(report):
    assert list(csv.reader((report / "summary.csv").read_text().splitlines())) == [
        ["model", "check", "expected", "observed", "passed"],
        ["heat", "mms-u", "1.8 to 2.2", "2", "true"],
        [MARKUP, MARKUP, MARKUP, "red \x1b[31m", "true"],
        ["heat", "mms-P", "1.8 to 2.2", "1", "false"],
        ["heat", "base-state", "<= 1e-12", "1e-15", "true"],
    ]


def test_junit(report):
    root = ElementTree.parse(report / "junit.xml").getroot()
    suites = [(suite.get("name"), suite.get("tests"), suite.get("failures")) for suite in root]
    assert suites == [("heat", "3", "1"), (MARKUP, "1", "0")]
    assert [case.get("name") for case in root.findall(".//testcase[failure]")] == ["mms-P"]


def test_the_page_is_self_contained_and_escaped(report):
    page = (report / "index.html").read_text()
    assert "1 of 4 checks failed" in page
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert re.findall(r'(?:src|href)="([^#].{3})', page) == ["data", "data"]


def test_errors_that_have_no_logarithm_are_declared():
    assert b"not drawn" in to_svg(Convergence("exact", "h", [1, 0.5], {"u": [0, np.nan]}, 2))


def test_the_matrix_counts_by_kind(report):
    cells = re.findall(r'<td class="(\w+)"><a href="#checks-1-([\w-]+)">([^<]+)', (report / "index.html").read_text())
    assert cells == [("fail", "mms", "FAIL 1/2"), ("pass", "base-state", "1/1")]


def test_orders_are_bounded_on_both_sides_and_tabulated():
    sizes = [1, 0.5, 0.25]
    errors = [{"slow": h, "right": h**2, "fast": h**3, "exact": 0.0} for h in sizes]
    checks = list(order_checks("heat", "mms-space", "h", sizes, errors, 2))
    assert [check.passed for check in checks] == [False, True, False, False]
    row = table_of_orders([Result(check, 0.0) for check in checks]).split("\n")[2]
    assert " ".join(row.split()) == "heat mms-space 2 slow 1 FAIL, right 2, fast 3 FAIL, exact nan FAIL"
