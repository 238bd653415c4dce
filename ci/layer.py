"""Let a new venv see the packages of the Python that runs this script, which has Firedrake.

`venv --system-site-packages` cannot do this when that Python is itself in a venv.
"""

import os
import re
import site
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

# Ranks, not threads, fill the cores; Firedrake warns unless OMP_NUM_THREADS is 1.
THREADS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# One rank needs no Open MPI daemon, which is slow to start and looks for ssh. The compiler needs a PATH.
SINGLETON = {"OMPI_MCA_ess_singleton_isolated": "1", "PATH": os.defpath}
# Open MPI otherwise refuses to start anything as root, the usual user of a container.
ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def startup_lines() -> list[str]:
    """The lines of a .pth file, which Python runs at start-up, before any library reads the environment."""
    defaults = THREADS | SINGLETON | (ROOT if os.geteuid() == 0 else {})
    folders = [folder for folder in sys.path[1:] if folder in [*site.getsitepackages(), site.getusersitepackages()]]
    # Module systems provide Firedrake through PYTHONPATH.
    extra = [str(Path(folder).resolve()) for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep) if folder]
    return [
        *(f"import os; os.environ.setdefault({name!r}, {value!r})" for name, value in defaults.items()),
        *(f"import site; site.addsitedir({folder!r})" for folder in extra + folders),
    ]


def missing_pins() -> list[str]:
    """Pins for the packages not yet installed. Shadowing, say, the NumPy that Firedrake was built on could break it."""
    pins = []
    for line in Path(__file__).with_name("constraints.txt").read_text().splitlines():
        if name := re.match(r"[\w.-]+", line):
            try:
                metadata.version(name[0])
            except metadata.PackageNotFoundError:
                pins.append(line)
    return pins


if __name__ == "__main__":
    venv = Path(sys.argv[1])
    packages = Path(sysconfig.get_path("purelib", "venv", vars={"base": str(venv)}))
    (packages / "firedrake-layer.pth").write_text("\n".join(startup_lines()) + "\n")
    (venv / "constraints.txt").write_text("\n".join(missing_pins()) + "\n")
