import os
import subprocess
import sys
from pathlib import Path

import pytest

PYTHON = Path(__file__).parents[1] / ".venv/bin/python"


@pytest.mark.skipif(Path(sys.prefix) != PYTHON.parents[1], reason="not running in the .venv of `make install`")
def test_firedrake_starts_quietly_from_any_folder_with_no_thread_or_mpi_variables(tmp_path):
    ours = ("OMP", "PRTE", "OPENBLAS_NUM", "MKL_NUM", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    command = [PYTHON, "-c", "import firedrake, hcplast; print(firedrake.COMM_WORLD.size)"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (0, "1\n", "")
