"""Theorems on a single outbreak, in a population whose susceptibles are not replenished.

The disease-free equilibria then form a continuum, and none of them is asymptotically stable.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.domain import POSITIVE
from symbolic_epi.algebra.field import is_zero, sign_of
from symbolic_epi.algebra.forms import tidy
from symbolic_epi.algebra.linear import solve
from symbolic_epi.algebra.terms import collected, combined
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import R0, Formulas
from symbolic_epi.claims.cases import has_special_ends
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.lemmas.limit_sets import conserved_levels
from symbolic_epi.methods.proof import Obligation
from symbolic_epi.methods.steps import ABOVE, BELOW, Step, named, unnamed
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite
from symbolic_epi.theorems.theorem import Theorem

MAX_STATES = 16
WORK = "vandendriessche2002"
ABOUT_ENDEMIC = ("endemic", "endemic-stability", "global-endemic")
SUPERSEDED = {
    "invasion": ("threshold", "bifurcation", "global-disease-free"),
    "extinction": ("count-above", "count-below", *ABOUT_ENDEMIC),
}
"""The usual questions that no longer arise once one of these is proved."""


def moot_questions(result: Analysis, proved: list[Theorem]) -> set[str]:
    moot = {key for theorem in proved for key in SUPERSEDED.get(theorem.key, ())}
    with suppress(NotDerived):
        if proved and not result.endemic.points and not result.endemic.provisos:
            moot |= set(ABOUT_ENDEMIC)
    return moot


def outbreak_theorems(result: Analysis) -> Iterator[Theorem]:
    """Those that are proved, each resting on the one before."""
    with suppress(NotDerived):
        if result.reference.in_continuum and _has_threshold(result):
            yield _invasion(result)
            susceptible = _exhausted_classes(result)
            yield _extinction(result, susceptible)
            if len(susceptible) == 1 and len(result.model.infected) <= MAX_STATES:
                yield _final_size(result, susceptible[0])


def _has_threshold(result: Analysis) -> bool:
    """In a continuum, the last hypothesis lists what is unproved of V alone."""
    *on_terms, of_V = result.hypotheses
    is_met = all(h.met for h in on_terms) and not of_V.witness
    return is_met and not result.dynamics.switches and not has_special_ends(result)


def _invasion(result: Analysis) -> Theorem:
    statement = say(
        "If {above}, the infection can invade, and the disease-free equilibrium is unstable. If {below}, it "
        "cannot: in the linearised system every infected compartment tends to zero.",
        above=ABOVE,
        below=BELOW,
    )
    of_V = result.hypotheses[-1].certificates
    linear = say(
        "Near the equilibrium, the infected compartments follow the linear system with the matrix F - V. "
        "Here F is non-negative, and V is a non-singular M-matrix: it has no positive entry off its "
        "diagonal, and its diagonal blocks have positive leading principal minors."
    )
    ending = say(
        "So the largest real part of an eigenvalue of F - V has the sign of {excess} {work}. The equilibrium "
        "is not asymptotically stable in either case, since others lie arbitrarily near.",
        excess=R0 - 1,
        work=cite(WORK),
    )
    steps = (Step(linear, signs=unnamed(of_V), cites=(WORK,)), Step(ending))
    needed = (Obligation(h.statement, c.statement, c) for h in result.hypotheses for c in h.certificates)
    return Theorem("invasion", "proved", statement, steps, method="invasion", obligations=tuple(needed))


def _exhausted_classes(result: Analysis) -> list[sp.Symbol]:
    """Those whose sum loses at least every new infection, where the infected move on at constant rates."""
    model, split = result.model, result.next_generation
    inside, gains = model.domain.letting(model.states, POSITIVE), _gains(result)
    losses = sp.Matrix([combined([(1, gains[y]), (-1, model.rates[y])]) for y in split.infected])
    if result.region.unproved:
        raise NotDerived("a compartment may become negative")
    if not all(map(is_zero, losses - split.V * sp.Matrix(split.infected))):
        raise NotDerived("the transitions are not linear")
    classes = _with_their_sources([x for x in result.dynamics.uninfected if _is_drained(result, x)], result)
    surplus = combined((sp.S.One, rate) for rate in (*gains.values(), *(model.rates[x] for x in classes)))
    is_paid_for = bool(classes) and sign_of(surplus, inside) in Sign.NONPOSITIVE
    if not is_paid_for or any(sign_of(gain, inside) not in Sign.NONNEGATIVE for gain in gains.values()):
        raise NotDerived("the new infections may not be bounded")
    return classes


def _with_their_sources(classes: list[sp.Symbol], result: Analysis) -> list[sp.Symbol]:
    """Susceptibles may return from another class, such as a quarantine."""
    rates, uninfected = result.model.rates, result.dynamics.uninfected
    inflows = {term for x in classes for term in collected(rates[x], rates)}
    more = [x for x in uninfected if x in classes or x in inflows]
    return classes if more == classes else _with_their_sources(more, result)


def _gains(result: Analysis) -> Formulas:
    split = result.next_generation
    return {y: result.model.expand(split.new_infections.get(y, sp.S.Zero)) for y in split.infected}


def _is_drained(result: Analysis, x: sp.Symbol) -> bool:
    """Whether new infections arise only while it is occupied, at least some of them."""
    terms = (term for gain in _gains(result).values() for term in sp.Add.make_args(sp.expand_mul(gain)))
    return any(term.as_numer_denom()[0].has(x) for term in terms)


def _extinction(result: Analysis, susceptible: list[sp.Symbol]) -> Theorem:
    statement = say(
        "Whatever the value of {r0}, every infected compartment tends to zero along every non-negative "
        "solution. In particular, there is no endemic equilibrium.",
        r0=R0,
    )
    finite = say(
        "Every new infection is taken from {total}, which cannot become negative and is not replenished. So "
        "the new infections have a finite integral over all time.",
        total=sp.Add(*susceptible),
    )
    ending = say(
        "Apart from that input, the infected compartments follow a linear system, which is stable because V "
        "is a non-singular M-matrix. A stable linear system with an integrable input tends to zero."
    )
    return Theorem("extinction", "proved", statement, (Step(finite), Step(ending)), method="finite incidence")


def _final_size(result: Analysis, S: sp.Symbol) -> Theorem:
    """ln S falls by the integral of the force of infection, which is linear in the infected."""
    model, split, domain = result.model, result.next_generation, result.model.domain
    levels = {part.total: part.bound for part in conserved_levels(result)}
    force = tidy(-model.rates[S].xreplace(levels) / S, domain)
    slopes = jacobian([force], split.infected)
    shares = sp.Matrix(
        [tidy(gain.xreplace(levels) / (S * force), domain) for gain in _gains(result).values()]
    )
    is_linear = is_zero(force - (slopes * sp.Matrix(split.infected))[0])
    if not is_linear or sp.Tuple(*slopes, *shares).has(*model.states) or not is_zero(sum(shares) - 1):
        raise NotDerived("the force of infection is not linear")
    # The integral of the force that one case in each compartment brings about.
    effects, free = solve(split.V.T, slopes.T), result.reference.point.state[S]
    if not is_zero(effects.dot(shares) * free - result.r0):
        raise NotDerived("R0 is not that of the force of infection")

    first, last, c = _at_start(S), named(f"{S.name}_infty"), named("c")
    fall, time = sp.log(first / last, evaluate=False), model.time
    from_first_cases = sp.Add(
        *(tidy(e, domain) * _at_start(y) for e, y in zip(effects, split.infected, strict=True))
    )
    statement = say(
        "If {x} starts at {positive}, it tends to a limit {last} with {relation}. The term {c} is a linear "
        "function of the first cases, and vanishes with them.",
        positive=sp.Gt(first, 0, evaluate=False),
        x=S,
        last=last,
        relation=sp.Eq(fall, R0 * (first - last) / free + c, evaluate=False),
        c=c,
    )
    integrating = say(
        "The infected compartments tend to zero, and {cases} individuals are infected in all. So, by "
        "integrating their equations over all time, V times the vector of their integrals is the vector of "
        "first cases plus new infections. We solve this linear system, and mark first values by the "
        "subscript 0. This gives the relation, with",
        cases=first - last,
    )
    steps = (
        Step(
            say("Dividing the equation of {x} by {x} and integrating gives", x=S),
            [(fall, sp.Integral(force, (time, 0, sp.oo)))],
        ),
        Step(integrating, [(c, from_first_cases)]),
    )
    return Theorem("final-size", "proved", statement, steps, method="final size")


def _at_start(x: sp.Symbol) -> sp.Symbol:
    return named(f"{x.name}_0")
