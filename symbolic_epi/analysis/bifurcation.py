"""The direction of the bifurcation at R0 = 1 (Castillo-Chavez and Song 2004)."""

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.evident import Sign
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.linear import solve
from symbolic_epi.analysis.analysis import Analysis
from symbolic_epi.errors import NotDerived


def bifurcation_coefficient(result: Analysis) -> sp.Expr:
    """A positive multiple of a = v . f''(w, w) where R0 = 1: the bifurcation is backward if it is positive.

    With F of rank one, the null vectors of F - V are V^-1 times a column of F, and a row of F times V^-1.
    """
    model, split, point = result.model, result.next_generation, result.reference.point
    if result.reproduction.form != "sum" or result._laws or not all(h.met for h in result.hypotheses):
        raise NotDerived(
            "the direction is derived in open populations, for R0 a sum, with its hypotheses proved"
        )
    F, V = point.written_out(split.F), point.written_out(split.V)
    pivots = [
        position
        for position, entry in sorted(F.todok().items())
        if sign_of(entry, model.domain) is Sign.POSITIVE
    ]
    if not pivots or len(result.reproduction.entries) != len({r.entry for r in result.reproduction.routes}):
        raise NotDerived("F is not shown to have rank one for all parameters")
    row, column = pivots[0]
    right, left = solve(V, F[:, column]), solve(V.T, F[row, :].T)
    healthy = [x for x in result._states if x not in model.infected]
    w = dict(zip(model.infected, right, strict=True))
    if healthy:
        rates = [model.rates[x] for x in healthy]
        own, cross = (
            substitute(jacobian(rates, states), point.state) for states in (healthy, model.infected)
        )
        w |= dict(zip(healthy, solve(-own, cross * right), strict=True))
    second = sp.Add(*(v * model.rates[y] for v, y in zip(left, model.infected, strict=True)))
    for _ in range(2):
        second = sp.Add(*(slope * w[x] for slope, x in zip(jacobian([second], list(w)), w, strict=True)))
    return substitute(second, point.state)
