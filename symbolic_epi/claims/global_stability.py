"""Proofs of global stability, by Lyapunov functions that are constructed here and LaSalle's principle."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.evident import Sign
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.linear import blocks, characteristic, solve
from symbolic_epi.algebra.prover import prove
from symbolic_epi.algebra.terms import collected, combined
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.analysis.strata import supports
from symbolic_epi.analysis.structure import total_of
from symbolic_epi.claims.scope import Scope
from symbolic_epi.formats.plain import plain


def global_proof(scope: Scope) -> str:
    """The proof in words, or nothing."""
    result = scope.result
    rational = all(rate.is_rational_function(*result._states) for rate in result._rates.values())
    if result._laws or result.region.unproved or not rational:
        return ""
    return _by_volterra(scope) if scope.place == "endemic" else _by_linear_function(scope)


def _settle(rates: Formulas, domain: Domain) -> bool:
    """Whether these states follow a stable linear system, in which other states appear only as inputs."""
    matrix = jacobian(list(rates.values()), list(rates))
    if matrix.has(*rates):
        return False
    conditions = (c for b in blocks(matrix) for c in routh_hurwitz(characteristic(matrix.extract(b, b))))
    return all(prove(c > 0, domain) for c in conditions)


def _has_regular_limit_sets(result: Analysis) -> bool:
    """Solutions are bounded, and keep away from the zeros of denominators."""
    domain, totals, states = result.model.domain, result.region.totals, result._states
    bounded = {x for part in totals if part.bound is not None for x in part.total.free_symbols}
    rest = {x: rate for x, rate in result._rates.items() if x not in bounded}
    if rest and (jacobian(list(rest.values()), states).has(*states) or not _settle(rest, domain)):
        return False
    # A total with a constant inflow and linear losses stays above a positive level.
    fed = {
        part.total
        for part in totals
        if not jacobian([part.rate], states).has(*states)
        and sign_of(part.rate.xreplace(dict.fromkeys(part.total.free_symbols, sp.S.Zero)), domain)
        is Sign.POSITIVE
    }
    powers = (
        power for rate in result._rates.values() for power in rate.atoms(sp.Pow) if power.exp.is_negative
    )
    return all(
        p.base in fed or sign_of(p.base, domain) is Sign.POSITIVE for p in powers if p.base.has(*states)
    )


def _linear_weights(result: Analysis) -> Iterator[Formulas]:
    """The infections still to come from each state (the Perron vector if F has rank one); then ones."""
    split, point = result.next_generation, result.reference.point
    F, V = point.written_out(split.F), point.written_out(split.V)
    to_come = solve(V.T, F.T * sp.ones(F.rows, 1))
    weights = {y: w for y, w in zip(split.infected, to_come, strict=True) if w != 0}
    yield weights
    yield dict.fromkeys(weights, sp.S.One)


def _by_linear_function(scope: Scope) -> str:
    """On a limit set L is largest where L' = 0. If L' < 0 wherever L > 0, the set holds no infection.

    A bounded solution that exists for all time has the same positive states throughout, and obeys the bounds
    on totals; it can touch a bound only where the total's rate is zero.
    """
    result, rates = scope.result, scope.result._rates
    if not _has_regular_limit_sets(result):
        return ""
    singles = (total_of([x], rates, scope.model.domain) for x in rates if x not in scope.model.infected)
    bounds = [part for part in dict.fromkeys((*result.region.totals, *singles)) if part.bound is not None]

    def falls(rate: sp.Expr, zeros: Formulas, domain: Domain) -> bool:
        facts = []
        for part in bounds:
            total, change = substitute(part.total, zeros), substitute(part.rate, zeros)
            strict = prove(change < 0, domain.given(sp.Eq(total, part.bound, evaluate=False)), 20)
            facts.append(
                sp.Rel(total, part.bound, "==" if part.attained else "<" if strict else "<=", evaluate=False)
            )
        claim = substitute(rate, zeros) < 0
        return any(prove(claim, domain.given(*some), 80) for some in ([], *([fact] for fact in facts), facts))

    for weights in _linear_weights(result):
        none = dict.fromkeys(weights, sp.S.Zero)
        rest = {x: substitute(rate, none) for x, rate in rates.items() if x not in weights}
        if (
            not weights
            or not all(prove(w > 0, scope.domain) for w in weights.values())
            or not _settle(rest, scope.domain)
        ):
            continue
        rate = sp.Add(*(w * rates[y] for y, w in weights.items()))
        cases = supports(scope.model, result._states, scope.domain)
        if all(falls(rate, zeros, domain) for zeros, domain in cases if not weights.keys() <= zeros.keys()):
            function = plain(sp.Add(*(w * y for y, w in weights.items())))
            return (
                f"Solutions are bounded, and on their limit sets L = {function} falls where positive. "
                "So these hold no infection, and the other states follow a stable linear system."
            )
    return ""


def _core(result: Analysis) -> list[sp.Symbol]:
    """The states that act on the spread of infection."""
    core = {y for y, gain in result._gains.items() if gain != 0}
    while more := {x for y in core for x in result._states if result._rates[y].has(x)} - core:
        core |= more
    return [x for x in result._states if x in core]


def _by_volterra(scope: Scope) -> str:
    """L = sum of c x* (u - 1 - log u), with u = x/x*; a state's own symbol stands for x*.

    L' and its gradient vanish at u = 1. If all its terms but the constant one are non-positive, it is concave
    in log u, hence never positive, and zero only where each term that is present has the value 1.
    """
    result, core = scope.result, _core(scope.result)
    rates, rest = result._rates, {x: rate for x, rate in result._rates.items() if x not in core}
    inputs = jacobian(list(rest.values()), result._states)
    if (
        len(scope.strata) != 1
        or scope.strata[0].values
        or inputs.has(*rates)
        or not _settle(rest, scope.domain)
    ):
        return ""
    if not all(rates[x].is_polynomial(*core) for x in core):
        return ""
    domain = scope.strata[0].domain
    u, c = ({x: sp.Dummy(f"{letter}_{x}") for x in core} for letter in "uc")
    moved = {x: rates[x].xreplace({y: y * u[y] for y in core}) for x in core}
    parts = collected(combined((sp.S.One, c[x] * (1 - 1 / u[x]) * moved[x]) for x in core), list(u.values()))
    parts.pop(sp.S.One, None)
    infected = [u[y] for y in core if y in scope.model.infected]
    weights = _balancing(
        [a for m, a in parts.items() if m.is_polynomial() and m.has(*infected)], list(c.values())
    )
    if len(weights) < len(core) or not all(prove(w > 0, domain) for w in weights.values()):
        return ""
    tight = []
    for monomial, coefficient in ((m, a.xreplace(weights)) for m, a in parts.items()):
        if not prove(sp.Eq(coefficient, 0, evaluate=False), domain, 10):
            if not prove(coefficient < 0, domain, 60):
                return ""
            tight.append(sp.Eq(monomial, 1, evaluate=False))
    # LaSalle: a state that L' = 0 holds still has rate zero, and that must fix all the others.
    level = scope.model.domain.letting(core, domain.range(core[0])).given(*tight)
    still = [sp.Eq(moved[x] - rates[x], 0, evaluate=False) for x in core if prove(sp.Eq(u[x], 1), level)]
    if not all(prove(sp.Eq(u[x], 1), level.given(*still)) for x in core):
        return ""
    listed = ", ".join(f"{plain(weights[c[x]])} for {x}" for x in core)
    return (
        f"By the Volterra function with weights {listed} (states at equilibrium): its derivative "
        "is never positive, and vanishes along no other solution."
    )


def _balancing(coefficients: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Weights, the first being 1, each chosen so that one more of these coefficients vanishes."""
    weights = {unknowns[0]: sp.S.One}
    for _ in unknowns:
        for coefficient in coefficients:
            remaining = coefficient.xreplace(weights)
            open_ones = [c for c in unknowns if remaining.has(c)]
            if len(open_ones) == 1 and (known := remaining.xreplace({open_ones[0]: sp.S.Zero})) != 0:
                weights[open_ones[0]] = sp.factor(-known / remaining.diff(open_ones[0]))
    return weights
