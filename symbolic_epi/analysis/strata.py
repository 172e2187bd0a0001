"""The endemic equilibria, unsolved: split by which states are zero, and described by their equations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.domain import POSITIVE, Domain
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.analysis.structure import population_rates
from symbolic_epi.budget import require_size
from symbolic_epi.model import Model

MAX_STRATA = 40


@dataclass(frozen=True)
class Stratum:
    """The points of `domain`, with `values` put in for some states."""

    values: Formulas
    domain: Domain
    equations: tuple[sp.Expr, ...] = ()


def endemic_strata(
    model: Model, states: Sequence[sp.Symbol], totals: Sequence[sp.Expr], domain: Domain
) -> list[Stratum]:
    """Together they hold every endemic equilibrium at which the equations are defined."""
    order = sorted(states, key=lambda x: x not in model.infected)

    # Implied by the others, but often linear where they are not.
    balances = [b for b in population_rates({x: model.rates[x] for x in states}) if b.is_rational_function()]
    balances = balances * any(not model.rates[x].is_rational_function() for x in states)

    def extend(zero: list[sp.Symbol], positive: list[sp.Symbol]) -> Iterator[Stratum]:
        if set(model.infected) <= set(zero):
            return
        values, inside = dict.fromkeys(zero, sp.S.Zero), domain.letting(positive, POSITIVE)
        try:
            rates = [substitute(rate, values) for rate in (*(model.rates[x] for x in states), *totals)]
        except ZeroDivisionError:
            return
        if any(
            not sign_of(rate, inside).can_vanish
            for x, rate in zip(states, rates, strict=False)
            if x in zero or not rate.is_Add
        ):
            return
        if len(zero) + len(positive) == len(order):
            sums = [substitute(total, values) for total in balances]
            equations = tuple(rate for rate in (*rates, *sums) if rate != 0)
            yield Stratum(values, inside.given(*(sp.Eq(e, 0, evaluate=False) for e in equations)), equations)
            return
        x = order[len(zero) + len(positive)]
        yield from extend(zero, [*positive, x])
        yield from extend([*zero, x], positive)

    found = []
    for stratum in extend([], []):
        found.append(stratum)
        require_size(len(found), MAX_STRATA, "the number of kinds of endemic equilibrium")
    return found
