"""A softening crystal through the onset of a shear band."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from verification.hard.band import TOLERANCE, Specimen


def draw(figure: Figure, *, tiny: bool) -> dict[str, object]:
    spectrum, curves, *fields = figure.subplots(1, 5, width_ratios=(2.3, 2.3, 1, 1, 1))
    meshes = (2,) if tiny else (3, 6, 12)
    numbers: dict[str, object] = {}
    slips = {}
    for i, cells in enumerate(meshes):
        specimen = Specimen(cells)
        paths = {"dual": specimen.dual_path(spectrum=i == 0), "primal": specimen.primal_path()}
        for (name, path), style in zip(paths.items(), ("-", "--"), strict=True):
            x, label = [100 * s.strain for s in path], f"{cells} across" if name == "dual" else None
            curves.plot(x, [s.stress for s in path], style, color=f"C{i}", label=label)
            numbers[f"{cells} cells, {name}, steps solved"] = sum(s.residual < 10 * TOLERANCE for s in path)
            numbers[f"{cells} cells, {name}, peak stress"] = max(s.stress for s in path)
            numbers[f"{cells} cells, {name}, band width"] = path[-1].width
            slips[name, cells] = specimen.assembly.points, path[-1].slip
            if i == 0 and name == "dual":
                spectrum.plot(x, [s.acoustic for s in path], "C3", label="acoustic tensor / μ")
                spectrum.plot(x, [s.dual_eigenvalue for s in path], "k", label="minus the dual Hessian")
                numbers["last acoustic eigenvalue"] = path[-1].acoustic
                numbers["smallest dual eigenvalue"] = float(np.min([s.dual_eigenvalue for s in path]))
    spectrum.set_yscale("symlog", linthresh=1e-8)
    spectrum.set_yticks([-1e-2, -1e-6, 0, 1e-6, 1e-3, 1])
    spectrum.axhline(0, color="grey", linewidth=0.5)
    spectrum.set(title=f"Smallest eigenvalues, {meshes[0]} across", xlabel="strain, %")
    spectrum.legend(fontsize="small")
    curves.set(title="Mean stress, MPa", xlabel="strain, %", ylim=(13, 20))
    curves.legend(title="solid: dual\ndashed: primal", fontsize="small", title_fontsize="small")
    shown = [("dual", meshes[len(meshes) // 2]), ("dual", cells), ("primal", cells)]
    peak = max(slips[key][1].max() for key in shown)
    for axes, key in zip(fields, shown, strict=True):
        points, slip = slips[key]
        image = axes.tripcolor(*points.T, slip, vmin=0, vmax=peak, shading="gouraud")
        axes.set(title=f"{key[0]}, {key[1]}", aspect="equal", xticks=[], yticks=[])
    figure.colorbar(image, ax=fields[-1], label="slip", shrink=0.7)
    return numbers
