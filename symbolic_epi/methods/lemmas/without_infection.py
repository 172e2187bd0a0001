"""Why solutions tend to the disease-free point once infection is gone."""

from collections.abc import Iterable

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import NONNEGATIVE
from symbolic_epi.algebra.linear import components
from symbolic_epi.algebra.relations import compared
from symbolic_epi.algebra.sparse import symbols_of
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.methods.lemmas.limit_sets import conserved_levels, require_stable_linear_system
from symbolic_epi.methods.proof import Obligation, ProofBuilder, Unproved
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step
from symbolic_epi.notation.phrase import joined, say

EFFORT = 30
Groups = list[list[sp.Symbol]]


def require_return_without(absent: Iterable[sp.Symbol], scope: Scope, proof: ProofBuilder) -> str:
    """While these states are zero, the others tend to one point, given the conserved totals. Says why.

    They follow stable linear systems, perhaps fed by classes that grow on their own. Such a class has an
    inflow and a concave rate, which is then positive below its one root and negative above it.
    """
    zeros = dict.fromkeys(absent, sp.S.Zero)
    rates = _remaining(zeros, scope, proof)
    growing = self_limiting(rates)
    for x in growing:
        rate, inside = rates.pop(x), scope.domain.letting([x], NONNEGATIVE)
        proof.require(f"{x} has an inflow", compared(substitute(rate, {x: 0}), ">"), scope.domain, EFFORT)
        proof.require(f"the growth of {x} is concave", compared(rate.diff(x, 2), "<="), inside, EFFORT)
    return _why(zeros, growing, _require_linear_in_turn(rates, scope, proof), scope)


def _remaining(fixed: Formulas, scope: Scope, proof: ProofBuilder) -> dict[sp.Symbol, sp.Expr]:
    """The rates of the other states, less one in each closed population."""
    rates = {x: substitute(rate, fixed) for x, rate in scope.dynamics.rates.items() if x not in fixed}
    for part in conserved_levels(scope.result):
        members = [x for x in rates if part.total.has(x)]
        proof.require_that("each closed population has an uninfected class", bool(members))
        first = {members[0]: part.bound - substitute(part.total - members[0], fixed)}
        rates = {x: substitute(rate, first) for x, rate in rates.items() if x not in first}
    return rates


def _require_linear_in_turn(rates: Formulas, scope: Scope, proof: ProofBuilder) -> Groups:
    """Each group follows a stable linear system, once those that act on it are at rest.

    A compact invariant set is then the point. Returns the groups in turn, unless all are linear at once.
    """
    if jacobian(list(rates.values()), list(rates)).free_symbols.isdisjoint(scope.dynamics.rates):
        require_stable_linear_system(rates, scope.domain, proof)
        return []
    free = scope.result.reference.point.state
    groups = components({x: symbols_of(rate) & rates.keys() for x, rate in rates.items()})
    for group in groups:
        at_rest = {x: value for x, value in free.items() if x not in group}
        own = {x: substitute(rates[x], at_rest) for x in group}
        if not jacobian(list(own.values()), group).free_symbols.isdisjoint(group):
            raise Unproved(Obligation(f"the equations of {', '.join(map(str, group))} are linear"))
        require_stable_linear_system(own, scope.domain, proof)
    return groups


def self_limiting(rates: Formulas) -> list[sp.Symbol]:
    """The states whose rates are not linear, and have no other state."""
    alone = (x for x, rate in rates.items() if symbols_of(rate) & rates.keys() == {x})
    return [x for x in alone if jacobian([rates[x]], [x])[0].has(x)]


def _why(zeros: Formulas, growing: list[sp.Symbol], in_turn: Groups, scope: Scope) -> str:
    if zeros.keys() >= scope.dynamics.rates.keys():
        return say("The only state with {zeros} is the disease-free equilibrium.", zeros=zeros)
    if in_turn:
        opening = [say("Let {zeros}.", zeros=zeros)]
        if growing:
            opening.append(say("The growth of {x} is concave and starts positive, so it settles.", x=growing))
        return joined([*opening, _in_turn(in_turn, scope)])
    if growing:
        words = (
            "With {zeros}, the growth of {x} is concave and starts positive, and any other equations are "
            "linear and stable, so solutions tend to the disease-free equilibrium."
        )
        return say(words, zeros=zeros, x=growing)
    if scope.dynamics.laws:
        words = (
            "With {zeros}, and one compartment eliminated by each conserved total, what remains is linear "
            "and stable, so solutions tend to the disease-free equilibrium."
        )
        return say(words, zeros=zeros)
    words = (
        "With {zeros}, the remaining equations are linear and stable, so solutions tend to the disease-free "
        "equilibrium."
    )
    return say(words, zeros=zeros)


def _in_turn(groups: Groups, scope: Scope) -> str:
    words = say(
        "Take in turn {x}. Each of these parts obeys a stable linear system once the earlier ones are at "
        "their limits. So solutions tend to the disease-free equilibrium.",
        x=[group[0] if len(group) == 1 else say("the block of {x}", x=group) for group in groups],
    )
    if scope.dynamics.laws:
        return joined([say("Each conserved total eliminates one compartment."), words])
    return words


def disease_free_ending(why: str) -> Step:
    """`why` says why solutions without infection tend to the point."""
    words = say(
        "Every limit set is thus that equilibrium. We have used only that a limit set is compact and "
        "invariant, so the global attractor is that equilibrium as well, which is therefore stable."
    )
    return Step(joined([why, words]))


def logistic_hosts(scope: Scope) -> list[sp.Symbol]:
    """The classes that grow from themselves alone, and on which only infection acts."""
    dynamics, infected = scope.dynamics, set(scope.model.infected)
    return [
        x
        for x in self_limiting(dynamics.rates_without(infected))
        if substitute(dynamics.rates[x], {x: 0}) == 0
        and symbols_of(dynamics.rates[x]) & dynamics.rates.keys() <= infected | {x}
    ]


def require_logistic(x: sp.Symbol, scope: Scope, proof: ProofBuilder) -> None:
    """Its own rate is strictly concave, and zero at 0 and at the free value: positive only between them."""
    rate, domain = scope.dynamics.rates_without(scope.model.infected)[x], scope.domain
    free, inside = scope.result.reference.point.state[x], domain.letting([x], NONNEGATIVE)
    proof.require(f"{x} is present at the disease-free point", compared(free, ">"), domain, EFFORT)
    proof.require(f"the growth of {x} is strictly concave", compared(rate.diff(x, 2), "<"), inside, EFFORT)


def require_regrowth(hosts: list[sp.Symbol], scope: Scope, proof: ProofBuilder) -> str:
    """As infection tends to zero, positive solutions tend to the point, though hosts at zero stay there."""
    for x in hosts:
        require_logistic(x, scope, proof)
    limits = {x: scope.result.reference.point.state[x] for x in hosts}
    rates = _remaining(dict.fromkeys(scope.model.infected, sp.S.Zero) | limits, scope, proof)
    in_turn = _require_linear_in_turn(rates, scope, proof)
    regrowth = say(
        "Without infection, the growth per capita of {x} is positive below the disease-free value and "
        "negative above it. As the infection vanishes, every positive solution therefore has {limits} on its "
        "limit set.",
        x=hosts,
        limits=limits,
    )
    if in_turn:
        return joined([regrowth, _in_turn(in_turn, scope)])
    if rates:
        words = (
            "There the equations of {x} are linear and stable, so that set is the disease-free equilibrium."
        )
        return joined([regrowth, say(words, x=list(rates))])
    return joined([regrowth, say("That set is thus the disease-free equilibrium.")])
