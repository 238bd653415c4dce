"""Homogeneous elastic deformation on distorted, shuffled meshes of every type of cell, straight and curved."""

from __future__ import annotations

from collections.abc import Iterator

from verification.bodies.patch import BOUNDS, patch_errors, patch_mesh
from verification.checks import Check, Level, at_most

MODELS = ("crystal-rd-static",)
LEVELS = ("default", "long")


def run(level: Level) -> Iterator[Check]:
    if level not in LEVELS:
        return
    for (cell_type, order, points), bound in BOUNDS.items():
        errors = patch_errors(patch_mesh(cell_type, order), points)
        name = f"patch-{cell_type}-{'curved' if order == 2 else 'straight'}-{points}-points"
        yield at_most(MODELS[0], name, max(errors.values()), bound)
