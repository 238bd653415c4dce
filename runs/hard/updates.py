"""Failures and iterations of the material update against the size of the step."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from verification.hard.contest import by_size, contest, of_model
from verification.hard.updates import Material, materials


def draw(figure: Figure, *, tiny: bool) -> dict[str, object]:
    records = contest([Material("fcc", None, 1.0, 0.0)], 1, 1, 3) if tiny else contest(materials(), 20, 1, 1)
    *failures, work = figure.subplots(1, 3)
    numbers: dict[str, object] = {}
    for axes, model, style in zip(failures, ("rate-dependent", "rate-independent"), ("--", "-"), strict=True):
        for solver, table in of_model(records, independent=model == "rate-independent").items():
            sizes, failed, iterations = by_size(table)
            number, lost = list(records).index(solver), ~table["solved"]
            look = {"color": f"C{number}", "marker": "osv^"[number], "fillstyle": "none"}
            axes.semilogx(sizes, failed, label=f"{solver}: {lost.sum()} of {len(table)}", **look)
            work.loglog(sizes, np.maximum(iterations, 1), linestyle=style, **look)
            numbers[f"{model}, {solver}"] = {
                "steps": len(table),
                "failed": int(lost.sum()),
                "of those up to 1e-2": int(np.sum(lost & (table["size"] < 1.01e-2))),
                "falsely converged": int(np.sum(lost & table["claimed"])),
                "dual failed on the same": int(np.sum(~table["dual_solved"])),
                "median iterations": float(np.median(table["iterations"])),
            }
        axes.set(title=f"Failed updates, {model}", xlabel="strain step", ylabel="%")
        if axes.lines:
            axes.legend(fontsize="small")
    failures[0].sharey(failures[1])
    work.text(0.03, 0.97, "dashed: rate-dependent\nsolid: rate-independent", va="top", transform=work.transAxes)
    work.set(title="Median iterations", xlabel="strain step")
    return numbers
