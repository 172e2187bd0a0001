"""R0 and the equilibria as parameters move away from a scenario, in floating point."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.derivation import r0_assumptions
from symbolic_epi.analysis.outcomes import parameter_values
from symbolic_epi.analysis.scenarios import scenario_for, scenario_restriction
from symbolic_epi.analysis.special_cases import restricted
from symbolic_epi.errors import NotDerived
from symbolic_epi.model import Model, Scenario
from symbolic_epi.numeric.arrays import OnArrays, admissible, on_arrays
from symbolic_epi.numeric.reproduction import r0_on_arrays

Varied = Mapping[sp.Symbol, np.ndarray | float]
Branch = tuple[np.ndarray, np.ndarray, np.ndarray]
STEP = 1e-5
DECADES, REFINEMENTS, EDGE_REFINEMENTS = 4, 20, 4
MAX_EFFECTS = 24


@dataclass(frozen=True)
class Effect:
    """A parameter's index in a scenario, NaN at a kink, and the nearest value found at which R0 = 1."""

    index: float
    critical: float | None


def r0_function(
    general: Analysis, scenario: Scenario, varying: Collection[sp.Symbol] = ()
) -> Callable[[Varied], np.ndarray]:
    """NaN where the values are not admissible, the disease-free point does not exist, or V is no M-matrix.

    A special value of the scenario is put into the model, unless its parameter is `varying`.
    """
    result = restricted(general, scenario_restriction(general, scenario).freeing(varying))
    scenario = scenario_for(result, general, scenario)
    model, point = result.model, result.reference.point
    fixed = {p: float(value) for p, value in parameter_values(result, scenario).items()}
    exists, allowed = on_arrays([*point.existence, *r0_assumptions(result)]), admissible(model)
    formulas, evaluate = _r0_formulas(result)
    if missing := set().union(*(f.free_symbols for f in formulas)) - fixed.keys():
        raise NotDerived(f"the scenario gives no value to {min(map(str, missing))}")

    def r0(varied: Varied) -> np.ndarray:
        columns = {**fixed, **varied}
        values = evaluate(columns)
        is_met = allowed(columns) & (exists(columns) == 1).all(axis=-1) & np.isfinite(values)
        return np.where(is_met, values, np.nan)

    return r0


def _r0_formulas(result: Analysis) -> tuple[list[sp.Basic], OnArrays]:
    """The closed form of R0, or else F and V; and the function that computes R0 from them."""
    if result.reproduction.expression is not None:
        closed_form = on_arrays([result.r0])
        return [result.r0], lambda columns: closed_form(columns)[..., 0]
    split, point = result.next_generation, result.reference.point
    F, V = (matrix.applyfunc(point.written_out) for matrix in (split.F, split.V))
    return [F, V], r0_on_arrays(F, V)


def effects(result: Analysis, scenario: Scenario) -> dict[sp.Symbol, Effect]:
    """For each parameter that R0 depends on there, by central differences."""
    model, r0 = result.model, r0_function(result, scenario)
    special = scenario_restriction(result, scenario).values
    tied = sp.Tuple(*special, *special.values()).free_symbols
    values = {p: float(value) for p, value in model.values(scenario).items() if value != 0 and p not in tied}
    if not values:
        return {}
    steps = STEP * np.vstack([np.eye(len(values)), -np.eye(len(values))])
    moved = r0({p: value * np.exp(steps[:, n]) for n, (p, value) in enumerate(values.items())})
    with np.errstate(all="ignore"):
        right, left = np.log(moved / r0({})).reshape(2, -1) / [[STEP], [-STEP]]
        indices = np.round((right + left) / 2, 8)
        is_kink = np.abs(right - left) > 1e-3 * (1 + indices**2)
    found = {
        p: np.nan if kink else float(index)
        for p, index, kink in zip(values, indices, is_kink, strict=True)
        if np.isfinite(index) and (index or kink)
    }
    strongest = sorted(found, key=lambda p: -np.nan_to_num(abs(found[p])))[:MAX_EFFECTS]
    return {p: Effect(found[p], _critical(model, r0, p, values[p])) for p in found if p in strongest}


def span(model: Model, p: sp.Symbol, low: float, high: float) -> tuple[float, float]:
    """The part of an interval that lies in the parameter's range."""
    allowed = model.domain.range(p)
    return max(low, float(allowed.low)), min(high, float(allowed.high))


def _critical(model: Model, r0: Callable[[Varied], np.ndarray], p: sp.Symbol, value: float) -> float | None:
    low, high = span(model, p, *sorted((value / 10**DECADES, value * 10**DECADES)))
    grid = np.geomspace(low, high, 12 * DECADES + 1) if low * high > 0 else np.linspace(low, high, 50)
    excess = r0({p: grid}) - 1
    for _ in range(EDGE_REFINEMENTS):
        # R0 often falls to 0 just before the disease-free equilibrium ceases to exist.
        edges = np.flatnonzero(np.isnan(excess[:-1]) != np.isnan(excess[1:]))
        grid = np.unique(np.concatenate([grid, *(np.linspace(grid[i], grid[i + 1], 17) for i in edges)]))
        excess = r0({p: grid}) - 1 if len(edges) else excess
    crossings = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    roots = [_zero(lambda x: r0({p: x}) - 1, grid[i], grid[i + 1]) for i in crossings]
    roots += list(grid[excess == 0])
    # A pole changes the sign too.
    return min((x for x in roots if abs(r0({p: x}) - 1) < 1e-6), key=lambda x: abs(x - value), default=None)


def _zero(f: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """Where the sign changes. Importing SciPy's root finders would take longer than the whole table."""
    for _ in range(REFINEMENTS):
        grid = np.linspace(low, high, 17)
        signs = np.sign(f(grid))
        first = np.flatnonzero(signs != signs[0]).min(initial=len(grid) - 1)
        low, high = grid[first - 1], grid[first]
        if abs(high - low) < 1e-10 * abs(high):
            break
    return float(high)


def _along_branch(r0: np.ndarray, sizes: list[np.ndarray]) -> np.ndarray:
    """Past a fold, by a size that does not turn back. In its order R0 goes to and fro least."""
    if len(np.unique(r0)) == len(r0):
        return np.argsort(r0, kind="stable")
    orders = (np.argsort(size, kind="stable") for size in sizes)
    return min(orders, key=lambda order: round(np.abs(np.diff(r0[order])).sum(), 6))


def branches(result: Analysis, scenario: Scenario, p: sp.Symbol, values: np.ndarray) -> Sequence[Branch]:
    """For each branch: R0, the sum of the infected compartments, and whether the point is stable."""
    from symbolic_epi.numeric.batch import columns_of
    from symbolic_epi.sweeps.equilibria import STABLE, UNKNOWN, UNSTABLE, EquilibriumSolver
    from symbolic_epi.sweeps.formulas import derive

    formulas = derive(result.model, scenario, [p.name], True, result.budget)
    if formulas.totals and not scenario.initial:
        raise NotDerived("the population is closed, and no start gives its size")
    equilibria = EquilibriumSolver(formulas)(
        columns_of(result.model, scenario, {p.name: values}), len(values)
    )
    infected = equilibria.points[..., [x in formulas.infected for x in formulas.states]]
    known = (equilibria.stability != UNKNOWN) & np.isfinite(equilibria.r0)[:, np.newaxis]
    r0, size = np.broadcast_to(equilibria.r0[:, np.newaxis], known.shape), infected.sum(axis=-1)
    # Points lie on one branch if the same states are present, and then they follow each other by size.
    present = [tuple(point > 0) for point in equilibria.points[known]]
    # No point of a continuum is asymptotically stable, but only some are unstable.
    is_calm = equilibria.stability != UNSTABLE if formulas.in_continuum else equilibria.stability == STABLE
    found = []
    for pattern in dict.fromkeys(present):
        mine = np.array([other == pattern for other in present])
        x, y, is_stable = r0[known][mine], size[known][mine], is_calm[known][mine]
        order = _along_branch(x, [y, *equilibria.points[known][mine].T])
        found.append((x[order], y[order], is_stable[order]))
    return sorted(found, key=lambda branch: branch[1].max() > 0)
