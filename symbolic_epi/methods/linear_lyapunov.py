"""Global stability of the disease-free point, by a linear function L of the infected states.

On a limit set L is largest where L' = 0. If L' < 0 wherever L > 0, the set holds no infection. A bounded
solution that exists for all time has the same positive states throughout, and obeys the bounds on totals; it
can touch a bound only where the total's rate is zero.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.coefficient_signs import Sign, evident_sign
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.forms import factored, length, tidy
from symbolic_epi.algebra.linear import solve
from symbolic_epi.algebra.relations import compared, without_root
from symbolic_epi.algebra.terms import combined
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.bifurcation import null_vector
from symbolic_epi.analysis.results import R0, Formulas, Total
from symbolic_epi.analysis.strata import Face
from symbolic_epi.budget import scaled
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.bounds import bounds_steps, limit_bounds, require_within_bounds
from symbolic_epi.methods.lemmas.limit_sets import (
    boundedness_steps,
    limiting_rates,
    possible_faces,
    require_dissipative,
    require_one_disease_free_point,
)
from symbolic_epi.methods.lemmas.without_infection import disease_free_ending, require_return_without
from symbolic_epi.methods.proof import Method, ProofBuilder, Unproved
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import BELOW, SYSTEM, Step, Steps, named, unnamed
from symbolic_epi.notation.phrase import joined, say
from symbolic_epi.notation.references import cite
from symbolic_epi.prover.certificate import Certificate

MAX_STATES = 16
MAX_LENGTH = 150
L, L_DOT, SHORTFALL = named("L"), named("L_dot"), named("Psi")
Found = tuple[list[sp.Basic], Certificate]
"""The bounds that a sign needed, and its certificate."""


def by_linear_function(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_one_disease_free_point(scope, proof)
    require_dissipative(scope, proof)
    proof.require_that("R0 has a closed form", scope.result.reproduction.expression is not None)
    proof.require_that(f"there are at most {MAX_STATES} states", len(scope.dynamics.states) <= MAX_STATES)
    bounds = limit_bounds(scope, proof)
    short = (w for w in _weights(scope.result) if 0 < sum(map(length, w.values())) <= scaled(MAX_LENGTH))
    proof.first_of(
        "some weights are short enough", short, lambda weights: _argue(weights, bounds, scope, proof)
    )


def _argue(weights: Formulas, bounds: list[Total], scope: Scope, proof: ProofBuilder) -> None:
    dynamics = scope.dynamics
    positive = [
        proof.require(f"the weight of {y} is positive", compared(weight, ">"), scope.domain)
        for y, weight in weights.items()
    ]
    returning = require_return_without(weights, scope, proof)
    derivative = sp.Add(*(weight * dynamics.rates[y] for y, weight in weights.items()))
    faces = [face for face in possible_faces(scope) if not weights.keys() <= face.zeros.keys()]
    proof.require_that("the function can be positive", bool(faces))
    with proof.tentatively() as failed:
        falls = _by_shortfall(weights, bounds, faces, scope, proof)
    if failed:
        # The prover is slow to fail on the root of a quadratic, and comparison serves below R0 = 1.
        if any(power.exp == sp.S.Half for power in without_root(scope.r0).atoms(sp.Pow)):
            raise Unproved(failed[0])
        falls = _by_prover(derivative, bounds, faces, scope, proof)

    function = sp.Add(*(tidy(weight, scope.model.domain) * y for y, weight in weights.items()))
    words = "The proof uses a linear Lyapunov function {work} and LaSalle's invariance principle {other}."
    ending = say(
        "The function {L} has a largest value on a limit set, and {still} where it takes that value, because "
        "the set is invariant. So that value is 0.",
        L=L,
        still=compared(L_DOT, "=="),
    )
    proof.write(
        Step(say(words, work=cite("shuai2013"), other=cite("lasalle1976", is_named=True))),
        *boundedness_steps(scope.result),
        Step(say("Let"), [(L, function)]),
        *([Step(say("Its weights are positive."), signs=unnamed(positive))] if unnamed(positive) else []),
        *falls,
        Step(ending),
        disease_free_ending(returning),
    )


def _by_shortfall(
    weights: Formulas, bounds: list[Total], faces: list[Face], scope: Scope, proof: ProofBuilder
) -> Steps:
    """L' = (R0 - 1) P - Psi, the linear part less what infection falls short of it."""
    split, point, power = scope.result.next_generation, scope.result.reference.point, without_root(scope.r0)
    linear = point.written_out(split.F - split.V) * sp.Matrix(split.infected)
    rates, field = limiting_rates(scope), Field(scope.domain)
    parts = [
        (weights[y], row, rates[y]) for y, row in zip(split.infected, linear, strict=True) if y in weights
    ]
    P = field(sp.Add(*(weight * row for weight, row, _ in parts))) / field(power - 1)
    proof.require_that("R0 - 1 divides the linear part", evident_sign(P) in Sign.NONNEGATIVE)
    gaps = ((weight, combined([(sp.S.One, row), (-sp.S.One, rate)])) for weight, row, rate in parts)
    shortfall = tidy(sp.Add(*(weight * tidy(gap, scope.domain) for weight, gap in gaps)), scope.domain)
    is_below = proof.shows("R0 < 1", sp.Lt(scope.r0, 1, evaluate=False), scope.domain, 10)
    if not is_below:
        proof.require("R0 <= 1", sp.Le(scope.r0, 1, evaluate=False), scope.domain, 10)
    relation, found = ">=" if is_below else ">", []
    for zeros, inside in faces:
        face = Face(zeros, Domain(inside.ranges, scope.model.domain.conditions))
        if is_below:
            proof.require(
                "the linear part is negative", compared(substitute(factored(P), zeros), ">"), face.domain, 10
            )
        found.append(_require_on_face(compared(substitute(shortfall, zeros), relation), bounds, face, proof))
    growth = (R0 if power == scope.r0 else R0**2) - 1
    shown = [(L_DOT, growth * factored(P) - SHORTFALL)]
    words = "Since {side}, it follows that {falls} at every point of a limit set at which {positive}."
    side = BELOW if is_below else sp.Le(R0, 1, evaluate=False)
    return (
        Step(say("Along solutions of {system},", system=SYSTEM), shown),
        Step(say("where"), [(SHORTFALL, shortfall)]),
        *_face_steps(compared(SHORTFALL, relation), faces, found),
        Step(say(words, side=side, falls=compared(L_DOT, "<"), positive=compared(L, ">"))),
    )


def _by_prover(
    derivative: sp.Expr, bounds: list[Total], faces: list[Face], scope: Scope, proof: ProofBuilder
) -> Steps:
    found = [
        _require_on_face(compared(substitute(derivative, f.zeros), "<"), bounds, f, proof) for f in faces
    ]
    shown = [(L_DOT, tidy(derivative, scope.model.domain))]
    return (
        Step(say("Along solutions of {system},", system=SYSTEM), shown),
        *_face_steps(compared(L_DOT, "<"), faces, found),
    )


def _face_steps(sign: sp.Rel, faces: list[Face], found: list[Found]) -> Steps:
    """The sign wherever L is positive on a limit set. A bound is strict only there."""
    steps = list(bounds_steps([fact for facts, _ in found for fact in facts]))
    steps.append(Step(say("Consider a point of a limit set at which {positive}.", positive=compared(L, ">"))))
    for face, (facts, certificate) in zip(faces, found, strict=True):
        if face.zeros:
            words = say(
                "Suppose that {zeros} there, and that the other compartments are positive.",
                zeros=dict(face.zeros),
            )
        elif len(faces) > 1:
            words = say("Suppose first that all compartments are positive there.")
        else:
            words = say(
                "All compartments are positive there, since none stays empty while there is infection."
            )
        if strict := [fact for fact in facts if fact.rel_op == "<"]:
            why = say(
                "With infection present, a solution at the bound would have come from above it, so {strict}.",
                strict=strict,
            )
            words = joined([words, why])
        known = {sign.lhs: certificate.statement.lhs} if face.zeros else {}
        steps.append(Step(words, signs=[(sign, certificate)], known=known))
    return tuple(steps)


def _require_on_face(falls: sp.Rel, bounds: list[Total], face: Face, proof: ProofBuilder) -> Found:
    facts = []
    for part in bounds:
        total, change = substitute(part.total, face.zeros), substitute(part.rate, face.zeros)
        at_bound = face.domain.given(sp.Eq(total, part.bound, evaluate=False))
        if part.attained:
            relation = "=="
        elif proof.shows(f"{total} falls at its bound", compared(change, "<"), at_bound, 20):
            relation = "<"
        else:
            relation = "<="
        facts.append(sp.Rel(total, part.bound, relation, evaluate=False))
    return require_within_bounds(
        "the function falls wherever it is positive", falls, facts, face.domain, proof
    )


def _weights(result: Analysis) -> Iterator[Formulas]:
    """The infections still to come from each state; a left vector of F - V; ones.

    The first is the Perron vector where F has rank one, and the second is it wherever R0 = 1.
    """
    split, point = result.next_generation, result.reference.point
    F, V = point.written_out(split.F), point.written_out(split.V)

    def by_state(vector: sp.Matrix) -> Formulas:
        return {y: w for y, w in zip(split.infected, vector, strict=True) if w != 0}

    to_come = by_state(solve(V.T, F.T * sp.ones(F.rows, 1)))
    if result.reproduction.form in ("sum", "maximum"):
        yield _without_common_factor(to_come) if result.reproduction.form == "sum" else to_come
    with suppress(NotDerived):
        if result.reproduction.form == "root":
            for entry in result.reproduction.entries[:2]:
                yield by_state(null_vector((V - F).T, split.infected.index(entry)))
    if sum(map(length, F)) <= scaled(MAX_LENGTH):
        yield dict.fromkeys(to_come, sp.S.One)


def _without_common_factor(weights: Formulas) -> Formulas:
    factors = [set(sp.Mul.make_args(w)) for w in weights.values()]
    common = sp.Mul(*set.intersection(*factors)) if factors else sp.S.One
    return {y: w / common for y, w in weights.items()}


LINEAR_LYAPUNOV = Method(
    name="linear Lyapunov function",
    goals=(GloballyStable, Stable),
    places=("disease-free",),
    dynamics=("ode",),
    cites=("shuai2013", "lasalle1976"),
    run=by_linear_function,
)
