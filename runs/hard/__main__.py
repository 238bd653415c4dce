"""Run one of the hard cases, print its figures and draw its picture."""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

CASES = ("updates", "double_well", "compression", "shear_band", "slip_selection")


def run(case: str, out: Path, *, tiny: bool) -> dict[str, object]:
    figure = Figure(figsize=(11, 3.5), dpi=90, layout="constrained")
    numbers: dict[str, object] = importlib.import_module(f"{__package__}.{case}").draw(figure, tiny=tiny)
    out.mkdir(parents=True, exist_ok=True)
    path = out / f"{case.replace('_', '-')}.png"
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    return numbers


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m runs.hard", description=__doc__)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--out", type=Path, default=Path("out/hard"), help="the picture's folder (default: out/hard)")
    parser.add_argument("--tiny", action="store_true", help="the size that the tests run")
    arguments = parser.parse_args()
    del sys.argv[1:]  # PETSc would read them
    for name, value in run(arguments.case, arguments.out, tiny=arguments.tiny).items():
        print(f"{name}: {value:.3g}" if isinstance(value, float) else f"{name}: {value}")
