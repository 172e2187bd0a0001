"""Upper bounds that hold on every limit set, and signs that are proved with their help."""

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.sparse import symbols_of
from symbolic_epi.algebra.terms import combined
from symbolic_epi.analysis.region import total_of
from symbolic_epi.analysis.results import Total
from symbolic_epi.methods.lemmas.limit_sets import conserved_levels, require_stable_linear_system
from symbolic_epi.methods.lemmas.without_infection import logistic_hosts, require_logistic, self_limiting
from symbolic_epi.methods.proof import Obligation, ProofBuilder, Unproved
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, Steps
from symbolic_epi.notation.phrase import say
from symbolic_epi.prover.certificate import Certificate

MAX_STATES = 16


def limit_bounds(scope: Scope, proof: ProofBuilder) -> list[Total]:
    model, rates = scope.model, scope.dynamics.rates
    singles = [total_of([x], rates, model.domain) for x in scope.dynamics.uninfected]
    totals = (*scope.result.region.totals, *conserved_levels(scope.result), *_self_limited(scope), *singles)
    found = [part for part in totals if part.bound is not None]
    for x in logistic_hosts(scope):
        with proof.tentatively():
            found.append(_logistic_bound(x, scope, proof))
    with proof.tentatively():
        proof.require_that(f"there are at most {MAX_STATES} states", len(rates) <= MAX_STATES)
        found = [*_by_comparison(scope, proof), *found]
    return list({(part.total, part.bound): part for part in found}.values())


def bounds_steps(facts: list[sp.Basic]) -> Steps:
    """A sum that is constant there has been mentioned before."""
    weak = list(dict.fromkeys(sp.Le(*fact.args, evaluate=False) for fact in facts if fact.rel_op != "=="))
    words = "By comparison with the equations without infection, {facts} on every limit set."
    steps = [Step(say(words, facts=weak))] if weak else []
    if limits := {fact.lhs: fact.rhs for fact in facts if fact.rel_op == "==" and fact.lhs.is_Symbol}:
        words = "By a stable linear equation that involves no other compartment, {limits} on every limit set."
        steps.append(Step(say(words, limits=limits)))
    return tuple(steps)


def _self_limited(scope: Scope) -> list[Total]:
    """A class with an inflow and concave growth that only loses to infection, stays below its free value."""
    dynamics, domain, found = scope.dynamics, scope.model.domain, []
    own = dynamics.rates_without(scope.model.infected)
    for x in self_limiting(own):
        loss, inflow = (
            combined([(sp.S.One, dynamics.rates[x]), (-sp.S.One, own[x])]),
            substitute(own[x], {x: 0}),
        )
        signs = [sign_of(part, domain) for part in (loss, own[x].diff(x, 2))]
        if sign_of(inflow, domain) is Sign.POSITIVE and all(sign in Sign.NONPOSITIVE for sign in signs):
            found.append(Total(x, loss, scope.result.reference.point.state[x]))
    return found


def _logistic_bound(x: sp.Symbol, scope: Scope, proof: ProofBuilder) -> Total:
    """So does one that grows logistically."""
    require_logistic(x, scope, proof)
    dynamics = scope.dynamics
    loss = combined(
        [(sp.S.One, dynamics.rates[x]), (-sp.S.One, dynamics.rates_without(scope.model.infected)[x])]
    )
    proof.require_that(f"{x} only loses to infection", sign_of(loss, scope.model.domain) in Sign.NONPOSITIVE)
    return Total(x, loss, scope.result.reference.point.state[x])


def _by_comparison(scope: Scope, proof: ProofBuilder) -> list[Total]:
    """Classes that feed each other linearly, and only lose to infection, stay below their free values."""
    domain, dynamics, free = scope.model.domain, scope.dynamics, scope.result.reference.point.state
    linear = dynamics.rates_without(x for x in dynamics.states if free[x] == 0)
    losses = {x: dynamics.rates[x] - linear[x] for x in linear}
    present = [x for x in linear if sign_of(losses[x], domain) in Sign.NONPOSITIVE]
    others, linear = linear.keys() - set(present), {x: linear[x] for x in present}
    slopes = jacobian(list(linear.values()), present).todok()
    is_cooperative = all(sign_of(s, domain) in Sign.NONNEGATIVE for (i, j), s in slopes.items() if i != j)
    is_closed = all(rate.free_symbols.isdisjoint(others) for rate in linear.values())
    about = "several uninfected classes only feed each other, and only lose to infection"
    proof.require_that(about, len(present) > 1 and is_cooperative and is_closed)
    require_stable_linear_system(linear, domain, proof)
    # At its bound a state's linear part is not positive, so its losses bound its rate from above.
    return [Total(x, losses[x], free[x]) for x in present]


def require_within_bounds(
    about: str, statement: sp.Rel, facts: list[sp.Rel], domain: Domain, proof: ProofBuilder
) -> tuple[list[sp.Basic], Certificate]:
    """With the facts that it needed. Each makes the prover's task larger, so few are tried first."""
    facts = [fact for fact in facts if symbols_of(statement) & symbols_of(fact.lhs)]
    facts.sort(key=lambda fact: not symbols_of(fact.lhs) <= symbols_of(statement))
    singles = [fact for fact in facts if fact.lhs.is_Symbol]
    limits = [fact for fact in facts if fact.rel_op == "=="]
    for some in dict.fromkeys(map(tuple, ([], *([fact] for fact in facts[:6]), singles, limits, facts))):
        if certificate := proof.shows(about, statement, domain.given(*some), 80):
            return list(some), certificate
    raise Unproved(Obligation(about, statement))
