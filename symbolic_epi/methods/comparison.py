"""Global stability of the disease-free point, where infection grows no faster than F - V lets it."""

import sympy as sp

from symbolic_epi.algebra.domain import POSITIVE, Domain
from symbolic_epi.algebra.forms import tidy
from symbolic_epi.algebra.relations import compared
from symbolic_epi.algebra.terms import combined
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.bounds import bounds_steps, limit_bounds, require_within_bounds
from symbolic_epi.methods.lemmas.limit_sets import (
    boundedness_steps,
    limiting_rates,
    require_dissipative,
    require_one_disease_free_point,
    require_r0,
    require_threshold_hypotheses,
)
from symbolic_epi.methods.lemmas.without_infection import (
    disease_free_ending,
    logistic_hosts,
    require_regrowth,
    require_return_without,
)
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import BELOW, Step, named
from symbolic_epi.methods.threshold import THRESHOLD
from symbolic_epi.notation.phrase import joined, say
from symbolic_epi.notation.references import cite


def by_comparison(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    result, model, dynamics = scope.result, scope.model, scope.dynamics
    require_one_disease_free_point(scope, proof)
    require_dissipative(scope, proof)
    require_threshold_hypotheses(scope, proof)
    require_r0(BELOW, scope, proof)
    ending = _require_ending(scope, proof)
    bounds = limit_bounds(scope, proof)
    facts = [sp.Rel(b.total, b.bound, "==" if b.attained else "<=", evaluate=False) for b in bounds]
    # By continuity, what holds for positive states holds on their closure.
    inside = Domain(scope.domain.ranges).letting(dynamics.states, POSITIVE)
    shown, signs, used = [], [], dict[sp.Basic, None]()
    for y, gap in _shortfalls(scope).items():
        about = f"the rate of {y} is at most its linear part"
        needed, certificate = require_within_bounds(about, compared(gap, ">="), facts, inside, proof)
        shown.append((named(f"Psi_{y}"), tidy(gap, model.domain)))
        signs.append((compared(named(f"Psi_{y}"), ">="), certificate))
        used |= dict.fromkeys(needed)

    words = "The proof compares the model with its linearisation {work}."
    proof.write(Step(say(words, work=cite("castillochavez2002"))), *boundedness_steps(result))
    proof.write(*bounds_steps(list(used)))
    if shown:
        words = "There each infected compartment grows at the rate that F - V gives it, or less by"
        proof.write(Step(say(words), shown, signs))
    words = (
        "So the infected compartments are bounded by a solution of the linear system with the matrix F - V, "
        "which has no negative entry off its diagonal. Since {below}, that solution tends to zero, and a "
        "limit set holds no infection."
    )
    proof.write(Step(say(words, below=BELOW)), ending)


def _require_ending(scope: Scope, proof: ProofBuilder) -> Step:
    """Logistic hosts can be absent. The attractor is then more than the point, and shows no stability."""
    if not (hosts := logistic_hosts(scope)):
        return disease_free_ending(require_return_without(scope.model.infected, scope, proof))
    words = "Since {below}, it is also locally stable, by the next-generation theorem {work}."
    stable = say(words, below=BELOW, work=cite(*THRESHOLD.cites))
    return Step(joined([require_regrowth(hosts, scope, proof), stable]), cites=THRESHOLD.cites)


def _shortfalls(scope: Scope) -> Formulas:
    """(F - V) y less the rate of y, on a limit set, wherever that is not zero."""
    split, infected = scope.result.next_generation, scope.model.infected
    linear = scope.result.reference.point.written_out(split.F - split.V) * sp.Matrix(infected)
    rates = map(limiting_rates(scope).get, infected)
    gaps = {y: combined([(1, a), (-1, b)]) for y, a, b in zip(infected, linear, rates, strict=True)}
    return {y: gap for y, gap in gaps.items() if gap != 0}


COMPARISON = Method(
    name="comparison with the linear system",
    goals=(GloballyStable, Stable),
    places=("disease-free",),
    dynamics=("ode",),
    cites=("castillochavez2002",),
    run=by_comparison,
)
