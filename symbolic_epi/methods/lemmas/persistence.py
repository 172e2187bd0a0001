"""Uniform persistence of the infection above the threshold."""

import sympy as sp

from symbolic_epi.algebra.linear import components
from symbolic_epi.algebra.relations import compared
from symbolic_epi.methods.lemmas.limit_sets import possible_faces, require_r0, require_threshold_hypotheses
from symbolic_epi.methods.lemmas.without_infection import require_return_without
from symbolic_epi.methods.proof import ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import ABOVE, Step
from symbolic_epi.notation.phrase import joined, say
from symbolic_epi.notation.references import cite


def require_persistence(scope: Scope, core: list[sp.Symbol], proof: ProofBuilder) -> Step:
    """No positive solution has a limit set without infection, and none keeps a state of the core at zero.

    Without infection all tends to the disease-free point, so the boundary holds no cycle, and that point
    repels: near it the infected states grow along the positive left eigenvector of F - V.
    """
    result, model = scope.result, scope.model
    infected = [y for y in model.infected if y in core]
    is_interior = len(scope.strata) == 1 and not scope.strata[0].values
    proof.require_that("all states are positive at an endemic equilibrium", is_interior)
    require_threshold_hypotheses(scope, proof)
    faces = (zeros.keys() for zeros, _ in possible_faces(scope))
    is_filled = all(zeros.isdisjoint(core) or zeros >= set(infected) for zeros in faces)
    proof.require_that("no state that acts on infection can stay zero while there is infection", is_filled)
    split = result.next_generation
    growth, at = result.reference.point.written_out(split.F - split.V), model.infected.index

    def is_fed(y: sp.Symbol, z: sp.Symbol) -> bool:
        entry = growth[at(y), at(z)]
        return (
            y != z
            and entry != 0
            and bool(proof.shows(f"{z} feeds {y}", compared(entry, ">"), scope.domain, 20))
        )

    feeds = {y: [z for z in infected if is_fed(y, z)] for y in infected}
    proof.require_that("F - V is irreducible", len(components(feeds)) <= 1)
    returning = require_return_without(infected, scope, proof)
    require_r0(ABOVE, scope, proof)
    words = say(
        "Since {above} and {matrix} is irreducible, that equilibrium repels positive solutions. So the "
        "infection persists uniformly {work}, and there is an endemic equilibrium {other}.",
        above=ABOVE,
        matrix=say("F - V")
        if len(infected) == len(model.infected)
        else say("the block of {x} in F - V", x=infected),
        work=cite("thieme1993"),
        other=cite("zhao1995"),
    )
    return Step(joined([returning, words]), cites=("thieme1993", "zhao1995"))
