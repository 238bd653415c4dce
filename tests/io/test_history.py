import numpy as np
import pytest

from hcplast.errors import InputError
from hcplast.io.history import COLUMNS, HistoryWriter, read_history

HEADER = ",".join(COLUMNS)
ROW = ",".join(map(str, range(19)))


def test_each_row_is_on_disk_at_once_and_reads_back_exactly(tmp_path):
    F, P = np.random.default_rng(0).normal(size=(2, 4, 3, 3)) * [[[1e-200, 1, 1e9]]]
    writer = HistoryWriter(tmp_path / "history.csv")
    assert read_history(writer.path).F.shape == (0, 3, 3)
    for n in range(4):
        writer.append(n / 3, F[n], P[n])
        history = read_history(writer.path)
        np.testing.assert_array_equal(history.time, np.arange(n + 1) / 3)
        np.testing.assert_array_equal(history.F, F[: n + 1])
        np.testing.assert_array_equal(history.P, P[: n + 1])


def test_columns_go_row_by_row(tmp_path):
    writer = HistoryWriter(tmp_path / "history.csv")
    labels = np.array([[11, 12, 13], [21, 22, 23], [31, 32, 33]])
    writer.append(0, np.asfortranarray(labels), -labels)
    assert writer.path.read_text().splitlines() == [
        "time,F11,F12,F13,F21,F22,F23,F31,F32,F33,P11,P12,P13,P21,P22,P23,P31,P32,P33",
        "0.0,11.0,12.0,13.0,21.0,22.0,23.0,31.0,32.0,33.0,-11.0,-12.0,-13.0,-21.0,-22.0,-23.0,-31.0,-32.0,-33.0",
    ]


def test_an_earlier_history_is_not_overwritten(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("results")
    with pytest.raises(FileExistsError):
        HistoryWriter(path)
    assert path.read_text() == "results"


def test_further_columns_and_an_unfinished_row_are_passed_over(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text(f"{HEADER},note\n{ROW},text\n{ROW[:-1]}")
    np.testing.assert_array_equal(read_history(path).P, np.arange(10, 19).reshape(1, 3, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "No such file"), ("", "no column 'time'"), ("time\n", "no column 'F11'"), (f"{HEADER}\n1,2\n", "line 2")],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    path = tmp_path / "bad.csv"
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=f"bad.csv: .*{message}"):
        read_history(path)
