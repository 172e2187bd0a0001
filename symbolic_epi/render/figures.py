"""Time series, phase planes and curves, legible in grey."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from pathlib import Path

import matplotlib as mpl
import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import SteadyState
from symbolic_epi.errors import InputError
from symbolic_epi.files import replacing
from symbolic_epi.model import Model, Scenario
from symbolic_epi.model.exhibits import PhasePlanes, TimeSeries, ValueTable
from symbolic_epi.numeric import Run, simulate

_COLOURS = ("#004488", "#BB5566", "#997700", "#117733", "#000000")
_DASHES = ("-", "--", "-.", ":")
_UNDATED: dict[str, dict[str, None]] = {
    ".png": {"Software": None},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = ceil(count / columns)
    figure = Figure(figsize=(6.4, 3.4 if count == 1 else 2.3 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, n + 1) for n in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(scilimits=(-3, 5), useMathText=True, useOffset=False)
    return figure, panels


def _label(model: Model, formula: sp.Expr) -> str:
    return f"${model.notation(formula)}$"


def time_series(model: Model, run: Run, states: Sequence[sp.Symbol], separate: bool = False) -> Figure:
    groups = [[x] for x in states] if separate else [list(states)]
    figure, panels = _panels(len(groups))
    for panel, group in zip(panels, groups, strict=True):
        for x, colour, dashes in zip(group, cycle(_COLOURS), cycle(_DASHES)):
            panel.plot(run.t, run[x], color=colour, linestyle=dashes, label=_label(model, x))
        panel.set(
            xlabel="$t$", xlim=(run.t[0], run.t[-1]), ylabel=_label(model, group[0]) if separate else ""
        )
        if not separate:
            panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=ceil(len(group) / 12))
    return figure


def phase_planes(
    model: Model,
    runs: Sequence[Run],
    pairs: Sequence[tuple[str | sp.Symbol, str | sp.Symbol]],
    equilibria: Sequence[SteadyState] = (),
) -> Figure:
    """Squares mark starts; circles mark equilibria, filled where stable."""
    figure, panels = _panels(len(pairs))
    for panel, (across, up) in zip(panels, pairs, strict=True):
        for run in runs:
            panel.plot(
                run[across], run[up], color=_COLOURS[0], linewidth=1, marker="s", markevery=[0], markersize=3
            )
        x, y = model.symbols[str(across)], model.symbols[str(up)]
        for point in (p for p in equilibria if x in p.state and y in p.state):
            fill = "black" if point.stability == "stable" else "white"
            panel.plot(point.state[x], point.state[y], "o", color="black", markerfacecolor=fill, markersize=5)
        panel.set(xlabel=_label(model, x), ylabel=_label(model, y))
    return figure


def _curves(model: Model, table: ValueTable) -> Figure:
    (x, xs), (y, ys) = table.rows, table.columns
    formula = model.expand(table.formula).xreplace(
        model.values(model.scenario(table.scenario)) | {x: x, y: y}
    )
    function = sp.lambdify((x, y), formula, "numpy", dummify=True)
    grid = np.linspace(min(xs) / 100, max(xs), 300)
    figure, (panel,) = _panels(1)
    for value, colour, dashes in zip(ys, cycle(_COLOURS), cycle(_DASHES)):
        panel.plot(
            grid,
            function(grid, value),
            color=colour,
            linestyle=dashes,
            label=f"{_label(model, y)} = {value:g}",
        )
    panel.set(xlabel=_label(model, x), ylabel=_label(model, table.formula))
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def draw(result: Analysis, exhibit: TimeSeries | PhasePlanes | ValueTable) -> Figure:
    model = result.model
    if isinstance(exhibit, ValueTable):
        return _curves(model, exhibit)
    base = model.scenario(exhibit.scenario)
    if isinstance(exhibit, TimeSeries):
        return time_series(
            model, simulate(model, base, budget=result.budget), exhibit.states, exhibit.separate
        )
    starts = [{**base.initial, **{x.name: v for x, v in start.items()}} for start in ({}, *exhibit.starts)]
    times = float(base.until or 0) * np.linspace(0, 1, 1500) ** 2
    runs = [
        simulate(model, Scenario(base.values, start), times=times, budget=result.budget) for start in starts
    ]
    return phase_planes(model, runs, exhibit.pairs, result.scenario(base).equilibria)


def save(figure: Figure, path: str | Path) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in _UNDATED:
        raise InputError("unknown kind of file", str(path), "Use .csv, .png, .pdf or .svg.")
    with replacing(path) as scratch, mpl.rc_context({"svg.hashsalt": "symbolic-epi"}):
        try:
            figure.savefig(scratch, dpi=150, metadata=_UNDATED[suffix])
        except ValueError:
            raise InputError(
                "a label cannot be drawn", str(path), "Give the state a simpler `latex`."
            ) from None
