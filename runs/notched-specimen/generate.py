"""Write a quarter of the notched specimen in curved quadrilaterals, as a Gmsh 2.2 file in mm."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

HALF_WIDTH, RADIUS = 2.0, 0.8
NINE_NODES = 10  # Gmsh's number for the cell
OFFSETS = np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)])


def mesh_file(n: int) -> str:
    """The notch is centred on the origin. There are n cells outwards from it, finer near it, and 2 n around it."""
    angles, steps = np.linspace(0, np.pi / 2, 4 * n + 1), np.linspace(0, 1, 2 * n + 1)[:, None, None]
    circle, outwards = np.column_stack([np.cos(angles), np.sin(angles)]), steps * (1 + steps) / 2
    points = (1 - outwards) * RADIUS * circle + outwards * HALF_WIDTH * circle / circle.max(axis=1, keepdims=True)
    nodes = [f"{tag} {x:.10f} {y:.10f} 0" for tag, (x, y) in enumerate(points.reshape(-1, 2), start=1)]
    cells = [1 + (2 * np.array(corner) + OFFSETS) @ [len(angles), 1] for corner in np.ndindex(n, 2 * n)]
    elements = [f"{tag} {NINE_NODES} 2 1 1 {' '.join(map(str, cell))}" for tag, cell in enumerate(cells, start=1)]
    sections = {"MeshFormat": ["2.2 0 8"], "Nodes": [len(nodes), *nodes], "Elements": [len(elements), *elements]}
    return "".join(f"{line}\n" for name, lines in sections.items() for line in (f"${name}", *lines, f"$End{name}"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--cells", type=int, default=10, help="across the ligament (%(default)s)")
    options = parser.parse_args()
    if options.cells < 1:
        parser.error("--cells must be positive")
    options.file.write_text(mesh_file(options.cells))
