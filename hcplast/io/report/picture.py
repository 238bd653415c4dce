"""The report's picture of the grains, the stress and the slip over the body."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from hcplast.io.report.figures import stress_scale
from hcplast.results import Result

# The corners of each face of a cell, in Gmsh's order. A cell in two dimensions is its own face.
_FACES = {
    "triangle": [[0, 1, 2]],
    "quadrilateral": [[0, 1, 2, 3]],
    "tetrahedron": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}
# Rows: to the right, up, and towards the viewer, who sees x to the right, y up and z to the front.
_VIEW = np.array([[0.866, 0.0, -0.5], [-0.211, 0.906, -0.366], [0.453, 0.423, 0.785]])


def _voxel_faces(geometry: dict[str, Any]) -> tuple[Any, Any]:
    """The corners (faces, 4, 3) of the faces that can be seen, and the cell of each."""
    shape = geometry["shape"]
    numbers, corners, cells = np.arange(shape.prod()).reshape(shape, order="F"), [], []
    for axis in range(3):
        cells.append(numbers.take(-1, axis=axis).ravel())
        square = np.insert([[0, 0], [1, 0], [1, 1], [0, 1]], axis, 1, axis=1)
        corners.append(np.column_stack(np.unravel_index(cells[-1], shape, order="F"))[:, None] + square)
    return np.concatenate(corners) * geometry["size"] / shape, np.concatenate(cells)


def _mesh_faces(geometry: dict[str, Any]) -> tuple[Any, Any]:
    """The corners (faces, corners, dim) of the faces that only one cell has, and that cell."""
    table = _FACES[geometry["cell_type"]]
    faces = geometry["cells"][:, table].reshape(-1, len(table[0]))
    _, first, counts = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
    outer = first[counts == 1]
    return geometry["points"][faces[outer]], outer // len(table)


def _polygons(geometry: dict[str, Any]) -> tuple[Any, Any]:
    """The surface as it is seen, the farthest face first, and the cell of each face."""
    corners, cells = _voxel_faces(geometry) if geometry["kind"] == "voxels" else _mesh_faces(geometry)
    if corners.shape[-1] == 2:
        return corners, cells
    seen = corners @ _VIEW.T
    order = np.argsort(seen[..., 2].mean(axis=1))
    return seen[order, :, :2], cells[order]


def field_picture(result: Result) -> tuple[Figure, str]:
    """The figure and its caption. Without fields, each cell shows the average of its grain."""
    geometry, (scale, unit) = result.geometry, stress_scale(result)
    if result.field_names:
        stress, slip, time, over = result.field("sigma_vm"), result.field("slip"), result.field_times[-1], "cell"
    else:
        stress, slip = (result.grains(name, -1)[geometry["grain"]] for name in ("sigma_vm", "slip"))
        time, over = result.time[-1], "grain"
    shown = {
        "Von Mises stress" + f" ({unit})" * bool(unit): (stress / scale, "viridis"),
        "Accumulated slip, all systems": (slip.sum(axis=1), "magma"),
    }
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    if geometry["kind"] == "aggregate":
        for axes, (label, (values, _)) in zip(figure.subplots(1, 2), shown.items(), strict=True):
            axes.stairs(values, np.arange(len(values) + 1) - 0.5, fill=True)
            axes.set(xlabel="Grain", ylabel=label)
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        return figure, f"Each grain at t = {time:.6g}."

    polygons, cells = _polygons(geometry)
    panels = {"Grains": (geometry["grain"] * 0.618034 % 1, "turbo")} | shown
    for axes, (label, (values, colours)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        faces = PolyCollection(polygons, array=values[cells], cmap=colours, edgecolors="face", linewidths=0.3)
        axes.add_collection(faces)
        axes.autoscale_view()
        axes.set(aspect="equal", title=label)
        axes.set_axis_off()
        if label in shown:
            figure.colorbar(faces, ax=axes, shrink=0.8)
        else:
            faces.set_clim(-0.1, 1.1)  # without the darkest colours
    return (
        figure,
        f"Averages over each {over} at t = {time:.6g}, on the undeformed body; x is to the right and y is up.",
    )
