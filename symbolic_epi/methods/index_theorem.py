"""One endemic point, because the indices of those of a persistent, dissipative system add up to 1."""

import sympy as sp

from symbolic_epi.algebra.relations import compared
from symbolic_epi.methods.goals import Count
from symbolic_epi.methods.lemmas.characteristic import characteristic_factors
from symbolic_epi.methods.lemmas.determinants import require_positive_determinant
from symbolic_epi.methods.lemmas.limit_sets import boundedness_steps, require_dissipative, transmission_core
from symbolic_epi.methods.lemmas.persistence import require_persistence
from symbolic_epi.methods.lemmas.relative_jacobian import relative_jacobian
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite


def by_index(goal: Count, scope: Scope, proof: ProofBuilder) -> None:
    proof.require_that("the count is 1", goal.number == 1)
    proof.require("R0 > 1", sp.Gt(scope.r0, 1, evaluate=False), scope.domain)
    proof.require_that("no total is conserved", not scope.dynamics.laws)
    require_dissipative(scope, proof)
    persists = require_persistence(scope, transmission_core(scope.dynamics, scope.dynamics.rates), proof)
    proof.write(
        Step(
            say(
                "The proof uses the index theorem of Hofbauer {work}.",
                work=cite("hofbauer1990", is_named=True),
            )
        ),
        *boundedness_steps(scope.result),
        persists,
    )
    words = say("Let {d} be the determinant of minus this block.", d=named("Delta"))
    positive = compared(named("Delta"), ">")
    with proof.tentatively() as failed:
        linear = relative_jacobian(scope, proof)
        proof.write(*linear.total_steps())
        for block in linear.blocks:
            found = require_positive_determinant(linear, block, scope, proof)
            proof.write(*linear.steps(block), linear.at_point(words, [(positive, found)]))
    if failed:
        (stratum,) = scope.strata
        for factor in characteristic_factors(scope, stratum):
            last = compared(factor.coefficients[-1], ">")
            found = proof.require_on("each endemic point has index 1", last, scope, stratum)
            proof.write(factor.matrix_step(scope), Step(words, signs=[(positive, found)], at_point=True))
    proof.write(
        Step(
            say(
                "So every endemic equilibrium has the index 1. The indices add up to 1, so there is exactly "
                "one."
            )
        )
    )


INDEX_THEOREM = Method(
    name="index theorem",
    goals=(Count,),
    places=("endemic",),
    dynamics=("ode",),
    cites=("hofbauer1990",),
    run=by_index,
)
