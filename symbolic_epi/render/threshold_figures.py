"""Figures of R0: the bifurcation diagram, sensitivity bars, and a map over two parameters."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import R0
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.model import Model, Scenario
from symbolic_epi.model.exhibits import BifurcationDiagram, SensitivityBars, ThresholdMap
from symbolic_epi.model.values import suggestion
from symbolic_epi.render.curves import Branch, Effect, branches, effects, r0_function, span
from symbolic_epi.render.figures import COLOURS, Words, label, panels_for
from symbolic_epi.theorems.folds import endemic_points, folds, transmission_parameter

POINTS = 400


def _parameter(model: Model, name: sp.Symbol | str) -> sp.Symbol:
    known = {p.name: p for p in model.parameters}
    if str(name) not in known:
        raise InputError(f"{name} is not a parameter", remedy=suggestion(str(name), known))
    return known[str(name)]


def _effects(result: Analysis, scenario: Scenario) -> dict[sp.Symbol, Effect]:
    found = {p: effect for p, effect in effects(result, scenario).items() if np.isfinite(effect.index)}
    if not found:
        raise NotDerived("R0 has no sensitivity indices in this scenario")
    return found


def bifurcation_diagram(result: Analysis, exhibit: BifurcationDiagram, words: Words) -> Figure:
    model, scenario = result.model, result.model.scenario(exhibit.scenario)
    p = transmission_parameter(result) if exhibit.parameter is None else _parameter(model, exhibit.parameter)
    effect, own = _effects(result, scenario).get(p), float(scenario.values[p.name])
    if effect is None or effect.critical is None:
        raise NotDerived(f"no value of {p} was found that brings R0 to 1")
    turns = []
    with suppress(NotDerived, ZeroDivisionError):
        turns = folds(result, scenario, p)
    critical, marks = effect.critical, [float(value) for value, _ in turns]

    def branches_within(reach: float) -> Sequence[Branch]:
        low, high = span(model, p, critical - reach, critical + reach)
        near = reach * np.geomspace(1e-6, 0.01, 40)
        values = np.concatenate(
            [np.linspace(low, high, POINTS), *(m + s * near for m in (*marks, critical) for s in (1, -1))]
        )
        return branches(result, scenario, p, np.unique(values[(values > low) & (values < high)]))

    # A fold sets the scale; without one, the scenario is kept in view.
    found = branches_within(1.5 * max(abs(mark - critical) for mark in marks or [own, 1.7 * critical]))
    lowest = min((r0.min() for r0, infected, _ in found if infected.any()), default=1.0)
    if not marks and 0.8 < lowest < 1:
        found = branches_within(2.5 * (1 - lowest) * abs(critical / effect.index))
    figure, (panel,) = panels_for(1)
    for r0, infected, is_stable in found:
        panel.plot(r0, np.where(is_stable, infected, np.nan), "-", color=COLOURS[0])
        panel.plot(r0, np.where(is_stable, np.nan, infected), "--", color=COLOURS[1])
    for _, outcome in turns:
        sizes = sorted(sum(point.state[y] for y in model.infected) for point in endemic_points(outcome))
        size = sizes[int(np.argmin(np.diff(sizes)))]
        panel.plot(outcome.r0 or 0, size, "o", color="black", markersize=4)
        panel.annotate(
            words("fold"),
            (outcome.r0 or 0, size),
            (-6, 0),
            textcoords="offset points",
            ha="right",
            va="center",
        )
    panel.axvline(1, color="0.6", linewidth=0.6, zorder=0)
    panel.set(
        xlabel=f"{label(model, R0)} ({label(model, p)} {words('varies')})",
        ylabel=words("sum of the infected compartments"),
    )
    handles = [Line2D([], [], color=COLOURS[0]), Line2D([], [], color=COLOURS[1], linestyle="--")]
    calm = words("not unstable") if result.reference.in_continuum else words("stable")
    figure.legend(handles, [calm, words("unstable")], loc="outside upper center", ncols=2, frameon=False)
    return figure


def sensitivity_bars(result: Analysis, exhibit: SensitivityBars, words: Words) -> Figure:
    found = _effects(result, result.model.scenario(exhibit.scenario))
    order = sorted(found, key=lambda p: abs(found[p].index))
    indices = [found[p].index for p in order]
    figure, (panel,) = panels_for(1)
    figure.set_figheight(0.7 + 0.16 * len(order))
    colours = [COLOURS[0] if index > 0 else "#DDAABB" for index in indices]
    bars = panel.barh(range(len(order)), indices, color=colours, edgecolor="black", linewidth=0.4)
    panel.bar_label(
        bars, [f"{index:+.3g}".replace("-", "−") for index in indices], padding=3, fontsize="small"
    )
    panel.set_yticks(range(len(order)), [label(result.model, p) for p in order])
    panel.axvline(0, color="black", linewidth=0.6)
    reach = 1.25 * max(map(abs, indices))
    panel.set(xlim=(-reach, reach), ylim=(-0.7, len(order) - 0.3))
    panel.set_xlabel(f"{words('sensitivity index of')} {label(result.model, R0)}")
    return figure


def threshold_map(result: Analysis, exhibit: ThresholdMap, words: Words) -> Figure:
    model, scenario = result.model, result.model.scenario(exhibit.scenario)
    found = _effects(result, scenario)
    first, *others = sorted(found, key=lambda p: -round(abs(found[p].index), 6))
    opposed = [p for p in others if found[p].index / found[first].index < -0.1]
    pair = [_parameter(model, name) for name in exhibit.parameters] or [first, *(opposed or others)[:1]]
    if len(set(pair)) != 2:
        raise NotDerived("the map needs two different parameters")
    own, axes = [float(scenario.values[p.name]) for p in pair], []
    for p, value in zip(pair, own, strict=True):
        critical = found[p].critical if p in found and p == pair[0] else None
        top = max(2 * abs(value), 1.4 * (critical or 0)) or 1.0
        bottom = -top if value < 0 else 0.0
        axes.append(np.linspace(*span(model, p, bottom, top), 122)[1:-1])
    grids = np.meshgrid(*(axis if result.reproduction.expression is not None else axis[::4] for axis in axes))
    r0 = r0_function(result, scenario, pair)(dict(zip(pair, grids, strict=True)))
    figure, (panel,) = panels_for(1)
    levels = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10])
    shades = [str(0.98 - 0.06 * n) for n in range(len(levels))]
    filled = panel.contourf(*grids, r0, levels, colors=shades, extend="max")
    figure.colorbar(filled, label=label(model, R0), format="%g", ticks=levels)
    if (r0 < 1).any() and (r0 > 1).any():
        line = panel.contour(*grids, r0, [1], colors="black", linewidths=1.6)
        panel.clabel(line, fmt={1: label(model, sp.Eq(R0, 1))})
    panel.plot(*own, "o", color="black", markerfacecolor="white", clip_on=False)
    panel.annotate(
        words("scenario"),
        (own[0], own[1]),
        (7, 0),
        textcoords="offset points",
        va="center",
        bbox={"color": "white", "pad": 1},
    )
    panel.set(xlabel=label(model, pair[0]), ylabel=label(model, pair[1]))
    return figure
