import csv
import subprocess
import sys
from pathlib import Path

import pytest

from verification.__main__ import main
from verification.coverage import find_models
from verification.runner import find_studies

PASS = "yield at_most('model', 'small', 0, 1)"
FAIL = "yield at_most('model', 'large', 2, 1)"


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Runs studies, given as the bodies of their `run`. Returns the exit status and the summary's rows."""

    def verify(*arguments, jobs=1, models=(), head="", **studies):
        (tmp_path / "toys").mkdir()
        for name, body in studies.items():
            source = f"from verification.checks import at_most\n{head}\ndef run(level):\n    {body}\n"
            (tmp_path / "toys" / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        arguments = ["--jobs", str(jobs), *arguments, "--out", str(tmp_path / "out")]
        if jobs == 1:
            status = main(arguments, package="toys", models=models)
        else:
            # As in real use, the parent must not hold PETSc, which aborts on the signals of a broken pool.
            code = f"import sys, verification.__main__ as m; sys.path[1:1] = [{str(tmp_path)!r}]\n"
            code += f"sys.exit(m.main({arguments}, 'toys', ()))"
            status = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=False).returncode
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


def test_a_model_without_both_kinds_of_check_fails_the_run(verify):
    both = "yield at_most('a', 'mms-u', 0, 1); yield at_most('a', 'base-state', 0, 1)"
    status, rows = verify(models=["a", "b", "c"], one=both, two="yield at_most('b', 'mms-u', 0, 1)")
    assert status == 1
    assert rows[3:] == [("a", "coverage", "true"), ("b", "coverage", "false"), ("c", "coverage", "false")]


def test_one_model_runs_alone(verify):
    both = "yield from (at_most('heat', name, 0, 1) for name in ('mms', 'base-state'))"
    status, rows = verify("--model", "heat", models=["heat", "burgers"], heat=both, burgers="1 / 0", crystals="1 / 0")
    assert (status, [row[:2] for row in rows]) == (0, [("heat", "mms"), ("heat", "base-state"), ("heat", "coverage")])


def test_a_study_may_name_its_models(verify):
    body = "yield from (at_most(model, 'mms', 0, 1) for model in MODELS)"
    _, rows = verify("--model", "b", models=["a", "b"], head="MODELS = ('a', 'b')", shared=body)
    assert [row[:2] for row in rows] == [("b", "mms"), ("b", "coverage")]


def test_the_level_reaches_the_study(verify):
    assert verify("--level", "quick", a="yield at_most('model', level, 0, 1)")[1] == [("model", "quick", "true")]


def test_two_processes_give_the_same_rows(verify):
    assert verify(jobs=2, a=FAIL, b=PASS) == (1, [("model", "large", "false"), ("model", "small", "true")])


def test_a_process_that_dies_fails_the_run(verify):
    status, rows = verify(jobs=2, a="import os; os._exit(0)", b=PASS)
    assert (status, rows[0]) == (1, ("a", "study-completes", "false"))


def test_the_models_are_found_and_each_general_one_has_a_study():
    models = find_models()
    assert {"heat", "crystal-rd-static", "crystal-ri-dynamic"} <= set(models)
    assert not {"phases", "crystal"} & set(models)
    assert {model for model in models if not model.startswith("crystal")} <= set(find_studies("verification.studies"))
