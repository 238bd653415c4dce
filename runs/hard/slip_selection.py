"""The slips that the base state selects along [100] and [111]."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from verification.hard.selection import AXES, DUAL, departures, in_orders, nearest


def draw(figure: Figure, *, tiny: bool) -> dict[str, object]:
    first, *others = in_orders(2, bases=3) if tiny else in_orders(6, bases=10)
    *panels, summary = figure.subplots(1, 3)
    for axes, (name, axis), bases, slips in zip(panels, AXES.items(), first.base, first.slips[DUAL], strict=True):
        for i, label in enumerate(("base state without slip", "a random base state", "another")):
            x = np.arange(1, 13) + 0.27 * (i - 1)
            axes.bar(x, abs(slips[i]), 0.27, label=label)
            axes.plot(x, abs(nearest(bases[i], slips[i], axis)), "k.", label="nearest combination" * (i == 2))
        axes.set(title=f"The dual along {name}", xlabel="slip system", ylabel="slip over strain", ylim=(0, 0.8))
    panels[0].legend(fontsize="small")
    measures = {
        "from the nearest combination": {s: departures(first, s).max() for s in first.slips},
        "between orders of the systems": {
            s: max(abs(other.slips[s] - first.slips[s]).max() for other in others) for s in first.slips
        },
    }
    for i, (label, values) in enumerate(measures.items()):
        summary.bar(np.arange(3) + 0.4 * i - 0.2, list(values.values()), 0.4, color=f"C{3 + i}", label=label, log=True)
    summary.set_xticks(range(3), [solver.replace(" N", "\nN") for solver in first.slips])
    summary.set(title="Largest difference in slip over strain", ylim=(1e-14, 1e4))
    summary.legend(fontsize="small", loc="upper left")
    return {f"{solver}, {label}": value for label, values in measures.items() for solver, value in values.items()}
