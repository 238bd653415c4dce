"""St Venant-Kirchhoff compression past the loss of ellipticity."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from verification.hard.compression import CRITICAL, dual_path, primal_path, solved_beyond


def draw(figure: Figure, *, tiny: bool) -> dict[str, object]:
    spectrum, response, field = figure.subplots(1, 3)
    meshes = (4,) if tiny else (8, 16, 32)
    numbers: dict[str, object] = {}
    for i, cells in enumerate(meshes):
        dual, primal = dual_path(cells, 2, restart=True, spectrum=i == 0), primal_path(cells, restart=True)
        x = [s.shortening for s in dual]
        if i == 0:
            spectrum.plot(x, [s.acoustic for s in dual], "C3", label="acoustic tensor")
            spectrum.plot(x, [100 * s.dual_eigenvalue for s in dual], "k", label="minus the dual Hessian, times 100")
            numbers["last acoustic eigenvalue"] = dual[-1].acoustic
            numbers["smallest dual eigenvalue"] = float(np.min([s.dual_eigenvalue for s in dual]))
        response.semilogy(x, [s.size for s in dual], color=f"C{i}", label=f"{cells} x {cells}")
        response.semilogy([s.shortening for s in primal], [s.size for s in primal], f"oC{i}", fillstyle="none")
        paths = {"dual": dual, "primal": primal, "dual, followed": dual_path(cells, 2)}
        if cells < 32:
            paths["primal, followed"] = primal_path(cells)
            paths["square dual"] = dual_path(cells, 1, restart=True)
            paths["square dual, followed"] = dual_path(cells, 1)
        for name, path in paths.items():
            sizes = {
                f"{s.shortening:.2f}": round(s.size, 5) for s in path if round(s.shortening, 2) in (0.1, 0.26, 0.4)
            }
            numbers[f"{cells} cells, {name}, solved of 7"] = solved_beyond(path)
            numbers[f"{cells} cells, {name}, disturbance"] = sizes
    for axes in (spectrum, response):
        axes.axvline(1 - CRITICAL, color="grey", linestyle=":")
        axes.set_xlabel("shortening")
    spectrum.axhline(0, color="grey", linewidth=0.5)
    spectrum.set_title(f"Smallest eigenvalues, {meshes[0]} x {meshes[0]}")
    spectrum.legend(fontsize="small")
    response.set_title("Distance of F from uniform")
    response.legend(title="lines: dual\ncircles: primal, where solved", fontsize="small", title_fontsize="small")
    figure.colorbar(field.imshow(dual[-1].disturbance.T, origin="lower", extent=(0, 1, 0, 1)))
    field.set_title(f"That distance: dual, 0.4, {cells} x {cells}")
    return numbers
