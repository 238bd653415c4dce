import csv
import sys

import pytest

from verification.__main__ import main

PASS = "yield at_most('model', 'small', 0, 1)"
FAIL = "yield at_most('model', 'large', 2, 1)"


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Runs studies, given as the bodies of their `run`. Returns the exit status and the summary's rows."""

    def verify(*arguments, **studies):
        (tmp_path / "toys").mkdir()
        for name, body in studies.items():
            source = f"from verification.checks import at_most\ndef run(level):\n    {body}\n"
            (tmp_path / "toys" / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        status = main([*arguments, "--out", str(tmp_path / "out")], package="toys")
        rows = csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines())
        return status, [(row["model"], row["check"], row["passed"]) for row in rows]

    yield verify
    for name in [name for name in sys.modules if name.partition(".")[0] == "toys"]:
        del sys.modules[name]


def test_studies_are_found_and_private_modules_are_not(verify, capsys):
    assert verify(a=PASS, b=PASS, _shared=FAIL) == (0, [("model", "small", "true")] * 2)
    assert "2 passed, 0 failed" in capsys.readouterr().out


def test_a_failed_check_fails_the_run(verify):
    assert verify(a=FAIL, b=PASS)[0] == 1


def test_no_checks_fail_the_run(verify):
    assert verify() == (1, [])


@pytest.mark.parametrize("body", ["1 / 0", "not python!", "yield from ()", "yield 1", "raise SystemExit(0)"])
def test_a_broken_study_fails_and_the_others_still_run(verify, body):
    assert verify(a=body, b=PASS) == (1, [("a", "study-completes", "false"), ("model", "small", "true")])


def test_checks_before_an_exception_are_kept(verify):
    assert verify(a=f"{PASS}; 1 / 0") == (1, [("model", "small", "true"), ("a", "study-completes", "false")])


def test_only_the_chosen_studies_run(verify):
    assert verify("--only", "b", a=FAIL, b=PASS) == (0, [("model", "small", "true")])


def test_an_unknown_study_is_refused(verify, capsys):
    with pytest.raises(SystemExit, match="2"):
        verify("--only", "haet", heat=PASS)
    assert "heat" in capsys.readouterr().err
