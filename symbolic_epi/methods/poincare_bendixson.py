"""Global stability of the disease-free point in the plane, where a cycle must enclose an equilibrium."""

import sympy as sp

from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.limit_sets import (
    IS_PLANAR,
    boundedness_steps,
    closed_core_steps,
    planar_systems,
    require_dissipative,
    require_one_disease_free_point,
    require_others_follow,
    require_r0,
    require_threshold_hypotheses,
)
from symbolic_epi.methods.lemmas.without_infection import require_return_without
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import BELOW, Step, unnamed
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite


def by_poincare_bendixson(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_one_disease_free_point(scope, proof)
    require_dissipative(scope, proof)
    system = proof.first_of(
        IS_PLANAR,
        planar_systems(scope),
        lambda plane: require_others_follow(scope, plane.rates, plane.core, proof),
    )
    require_threshold_hypotheses(scope, proof)
    require_r0(BELOW, scope, proof)
    require_return_without(scope.model.infected, scope, proof)
    empty = proof.require_throughout("there is no endemic point", sp.false, scope.at("endemic"))
    words = (
        "A periodic orbit would enclose an equilibrium, but the only one lies on the boundary. So every "
        "limit set contains the disease-free equilibrium. Since {below}, that equilibrium is asymptotically "
        "stable, and it is the whole limit set."
    )
    proof.write(
        Step(say("The proof uses the Poincaré–Bendixson theorem {work}.", work=cite("perko2001"))),
        *boundedness_steps(scope.result),
        *closed_core_steps(scope, system.core, system),
        Step(say("There is no endemic equilibrium."), signs=unnamed(empty)),
        Step(say(words, below=BELOW)),
    )


POINCARE_BENDIXSON = Method(
    name="Poincaré-Bendixson theorem",
    goals=(GloballyStable, Stable),
    places=("disease-free",),
    dynamics=("ode",),
    cites=("perko2001",),
    run=by_poincare_bendixson,
)
