"""Homogeneous elastic deformation on distorted, shuffled meshes of every type of cell, straight and curved."""

from __future__ import annotations

from collections.abc import Iterator

from verification.bodies.patch import BOUNDS, patch_errors, patch_mesh
from verification.checks import Check, Level, at_most


def run(level: Level) -> Iterator[Check]:
    for (cell_type, order), bound in BOUNDS.items():
        if level != "quick":
            errors = patch_errors(patch_mesh(cell_type, order))
            name = f"patch-{cell_type}-{'curved' if order == 2 else 'straight'}"
            yield at_most("crystal-rd-static", name, max(errors.values()), bound)
