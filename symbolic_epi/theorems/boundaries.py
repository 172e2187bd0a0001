"""The stability of each endemic equilibrium by itself, in a model where some lack a strain or a class."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.domain import NONNEGATIVE
from symbolic_epi.algebra.field import is_zero, sign_of
from symbolic_epi.algebra.linear import leading_minors
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.closed_ends import has_closed_ends
from symbolic_epi.analysis.invasion import sub_model_name
from symbolic_epi.analysis.results import Invasion, star
from symbolic_epi.analysis.strains import absent_from
from symbolic_epi.budget import within_budget
from symbolic_epi.claims.judge import judge_claim
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.goals import Stable
from symbolic_epi.methods.lumped_hurwitz import LUMPED_HURWITZ
from symbolic_epi.methods.mikhailov import MIKHAILOV
from symbolic_epi.methods.proof import Obligation
from symbolic_epi.methods.routh_hurwitz import LARGE_ROUTH_HURWITZ, ROUTH_HURWITZ
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, Steps, named, on_its_own
from symbolic_epi.methods.table import attempt_proof
from symbolic_epi.methods.threshold import THRESHOLD
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite
from symbolic_epi.theorems.theorem import Theorem

MAX_STATES = 8
METHOD = "invasion number"
INTERIOR_METHODS = (ROUTH_HURWITZ, MIKHAILOV, LUMPED_HURWITZ, LARGE_ROUTH_HURWITZ)


def boundary_theorems(result: Analysis) -> Iterator[Theorem]:
    """Those that are proved, one for each sub-model."""
    dynamics = result.dynamics
    if len(dynamics.states) > MAX_STATES or dynamics.laws or dynamics.switches:
        return
    subs: tuple[Analysis, ...] = ()
    with suppress(NotDerived):
        subs = result.sub_models
    for n, sub in enumerate(subs, start=1):
        with suppress(NotDerived):
            if theorem := _boundary_theorem(result, sub, n):
                yield theorem


def interior_theorem(result: Analysis) -> Iterator[Theorem]:
    """If the model has such a point, and it is proved stable."""
    model, dynamics = result.model, result.dynamics
    if len(dynamics.states) > MAX_STATES or dynamics.switches or has_closed_ends(model):
        return
    with suppress(NotDerived):
        if any(0 not in point.values.values() for point in result.endemic.points):
            scope = Scope(result, "endemic", model.domain, is_interior=True)
            attempt = partial(attempt_proof, Stable(), scope, INTERIOR_METHODS)
            if proof := within_budget(result.budget / 4, attempt).proof:
                statement = say(
                    "An endemic equilibrium at which all compartments are positive is locally asymptotically "
                    "stable whenever it exists."
                )
                yield Theorem(
                    "interior",
                    "proved",
                    statement,
                    proof.steps,
                    method=proof.method,
                    obligations=proof.obligations,
                )


def _boundary_theorem(result: Analysis, sub: Analysis, n: int) -> Theorem | None:
    absent = absent_from(result.model, sub.model.infected)
    is_restriction = set(result.dynamics.states) == {*sub.dynamics.states, *absent} and not sub.dynamics.laws
    if (
        not is_restriction
        or sub.reference.point.conditions
        or not _is_threshold(result, result.invasion(absent))
    ):
        return None
    claim = Claim("stability", "stable", at="endemic", when="R0 > 1")
    within = judge_claim(sub, claim, result.budget / 4, seeks_counterexample=False)
    if within.verdict != "holds":
        return None
    zeros, invasion = dict.fromkeys(absent, sp.S.Zero), named(f"R_tilde_{n}")
    words = (
        "Let {above}. An endemic equilibrium with {zeros} is locally asymptotically stable if the invasion "
        "number {invasion} of {absent} is less than 1 there, and unstable if it is greater than 1."
    )
    above = sp.Gt(sub_model_name(result, sub, n), 1, evaluate=False)
    statement = say(words, above=above, zeros=zeros, invasion=invasion, absent=absent)
    steps = (*_invader_steps(result, result.invasion(absent), invasion), *on_its_own(within.proof))
    obligations = (*within.obligations, Obligation("the invader's F is non-negative, and its V an M-matrix"))
    return Theorem(f"boundary-{n}", "proved", statement, steps, method=METHOD, obligations=obligations)


def _is_threshold(result: Analysis, found: Invasion) -> bool:
    """Whether F - V is the invader's block, with F non-negative and V a non-singular M-matrix."""
    model, invader = result.model, found.invader
    domain = model.domain.letting(model.states, NONNEGATIVE)
    F, V = found.written_out(found.F), found.written_out(found.V)
    block = substitute(
        jacobian([model.rates[y] for y in invader], invader), dict.fromkeys(invader, sp.S.Zero)
    )
    inflows = (-entry for (i, j), entry in V.todok().items() if i != j)
    return (
        all(is_zero(entry, domain) for entry in block - F + V)
        and all(sign_of(entry, domain) in Sign.NONNEGATIVE for entry in (*F.values(), *inflows))
        and all(sign_of(minor, domain) is Sign.POSITIVE for minor in leading_minors(V, domain))
    )


def _invader_steps(result: Analysis, found: Invasion, invasion: sp.Symbol) -> Steps:
    stars = {x: star(x) for x in (*result.model.states, *result.model.definitions)}
    triangular = say(
        "With nobody in {absent}, nobody enters there, so the Jacobian at such an equilibrium is block "
        "triangular. The invader's block is F - V, with",
        absent=found.invader,
    )
    threshold = say(
        "Here F is non-negative, V is a non-singular M-matrix, and {invasion} is the spectral radius of "
        "F V^-1. So all eigenvalues of this block have negative real parts if {below}, and one is positive "
        "if {above} {work}.",
        invasion=invasion,
        below=sp.Lt(invasion, 1, evaluate=False),
        above=sp.Gt(invasion, 1, evaluate=False),
        work=cite(*THRESHOLD.cites),
    )
    rest = say(
        "The other block is the Jacobian of the sub-model without {absent}. It remains to show that the "
        "equilibrium is stable in that sub-model, to which R0, F and V refer from here on.",
        absent=found.invader,
    )
    shown = [(named("F"), found.F.xreplace(stars)), (named("V"), found.V.xreplace(stars))]
    return Step(triangular, shown), Step(threshold, cites=THRESHOLD.cites), Step(rest)
