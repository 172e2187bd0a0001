"""What can still be proved where a theorem stays open: a special case, or the statement near R0 = 1."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symbolic_epi.algebra.calculus import replaced, substitute
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.relations import SIGNS, compared
from symbolic_epi.algebra.terms import collected, combined
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.structure import populations
from symbolic_epi.claims.judge import judge_claim
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.centre_manifold import CENTRE_MANIFOLD, A
from symbolic_epi.methods.steps import AT_ONE, Step, on_its_own
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import joined, pointer, say
from symbolic_epi.notation.references import cite
from symbolic_epi.theorems.theorem import Theorem

MAX_STATES_TO_RETRY = 9


def special_case(result: Analysis, theorem: Theorem, claim: Claim) -> Theorem | None:
    """The theorem without deaths from the disease, without return to susceptibility, or without both."""
    for absent in result.memo.keep("special cases", lambda: list(_special_cases(result))):
        special = replace(claim, when=[*claim.when, *(compared(p, "==") for p in absent)])
        verdict = judge_claim(result, special, result.budget / 4, seeks_counterexample=False)
        if verdict.verdict == "holds":
            case = say("Let {zeros}.", zeros=dict.fromkeys(absent, sp.S.Zero))
            statement = joined([case, theorem.statement])
            return Theorem(
                theorem.key,
                "proved",
                statement,
                on_its_own(verdict.proof),
                method=verdict.method,
                obligations=verdict.obligations,
                zeros=tuple(absent),
            )
    return None


def _special_cases(result: Analysis) -> Iterator[list[sp.Symbol]]:
    """Deaths stand in the way of a proof mainly where the rates depend on the size of the population."""
    deaths, returns = _disease_deaths(result), _returns(result)
    totals = (part.total for part in result.region.totals if part.total.is_Add and not part.attained)
    has_size = any(rate.has(total) for total in totals for rate in result.dynamics.rates.values())
    cases = [deaths, deaths + returns] if has_size else [returns, deaths + returns]
    if len(result.dynamics.states) > MAX_STATES_TO_RETRY:
        cases = cases[1:]
    yield from map(
        list,
        dict.fromkeys(tuple(dict.fromkeys(case)) for case in cases if case and _keeps_point(result, *case)),
    )


def _disease_deaths(result: Analysis) -> list[sp.Symbol]:
    """The parameters by which some classes leave their population faster than all do."""
    rates, found = result.dynamics.rates, set[sp.Symbol]()
    for group in populations(rates):
        parts = collected(combined((sp.S.One, rates[x]) for x in group), rates)
        symbols = [parts.get(x, sp.S.Zero).free_symbols for x in group]
        if shared := set.intersection(*symbols):
            found |= set().union(*symbols) - shared
    return _vanishing(result, found)


def _returns(result: Analysis) -> list[sp.Symbol]:
    """The parameters by which those who have been infected come back to a class that infection drains."""
    model, rates, found = result.model, result.dynamics.rates, set[sp.Symbol]()
    parts = {x: collected(rate, rates) for x, rate in rates.items()}
    gains = sp.Tuple(*map(model.expand, result.dynamics.new_infections.values()))
    drained = [
        x for x in result.dynamics.uninfected if gains.has(x) and _loses_to_infection(result, x, parts[x])
    ]
    past, size = set(model.infected), 0
    while size < (size := len(past)):
        past |= {x for x in rates if x not in drained and past & parts[x].keys()}
    for x in drained:
        for source in past & parts[x].keys():
            found |= parts[x][source].free_symbols
    return _vanishing(result, found)


def _loses_to_infection(result: Analysis, x: sp.Symbol, parts: dict[sp.Expr, sp.Expr]) -> bool:
    losses = (part for part, c in parts.items() if sign_of(c, result.model.domain) in Sign.NONPOSITIVE)
    return any(part.has(x) and part.has(*result.model.infected) for part in losses)


def _vanishing(result: Analysis, symbols: set[sp.Symbol]) -> list[sp.Symbol]:
    """The rates among them, in the model's order. Shares stay."""
    domain = result.model.domain
    is_rate = {p: domain.range(p).low == 0 and domain.range(p).high == sp.oo for p in result.model.parameters}
    return [p for p in result.model.parameters if p in symbols and is_rate[p] and _keeps_point(result, p)]


def _keeps_point(result: Analysis, *absent: sp.Symbol) -> bool:
    """Whether somebody is left to infect without these. Not so for a birth rate."""
    with suppress(NotDerived):
        point, zero = result.reference.point, dict.fromkeys(absent, sp.S.Zero)
        if not all(_can_hold(replaced(c, zero), result) for c in point.existence):
            return False
        if result.reproduction.expression is not None and substitute(result.r0, zero) == 0:
            return False
        return any(substitute(value, zero) != 0 for value in point.state.values())
    return False


def _can_hold(condition: sp.Basic, result: Analysis) -> bool:
    if not isinstance(condition, sp.Rel):
        return condition is not sp.false
    return bool(sign_of(condition.lhs - condition.rhs, result.model.domain) & SIGNS[condition.rel_op])


def near_threshold(theorem: Theorem, bifurcation: Theorem) -> Theorem | None:
    """The small endemic points of a forward bifurcation are stable (Castillo-Chavez and Song 2004)."""
    if bifurcation.status != "proved":
        return None
    statement = say(
        "If R0 is just above 1, there is exactly one endemic equilibrium near the disease-free one, and it "
        "is locally asymptotically stable."
    )
    source = pointer("thm:bifurcation", say("Theorem {n}", n=""), say("the direction of the bifurcation"))
    opening = say("By {theorem}, the bifurcation is forward.", theorem=source)
    if bifurcation.example:
        words = "Suppose that the centre manifold coefficient is negative at {one}."
        statement = joined([say(words, one=AT_ONE), statement])
        words = "The bifurcation is forward, since {negative} in the proof of {theorem}."
        opening = say(words, negative=compared(A, "<"), theorem=source)
    branch = say(
        "So one branch of endemic equilibria leaves the disease-free equilibrium as R0 rises through 1, and "
        "takes over the stability of that equilibrium {work}.",
        work=cite(*CENTRE_MANIFOLD.cites),
    )
    why = joined([opening, branch])
    steps = (Step(why, cites=CENTRE_MANIFOLD.cites, lemma=bifurcation.steps, recalls=source.label),)
    return Theorem(
        theorem.key,
        "proved",
        statement,
        steps,
        method=CENTRE_MANIFOLD.name,
        obligations=bifurcation.obligations,
    )
