"""Global stability of the endemic point, by a weighted sum L of the functions x* (u - 1 - log u), u = x/x*.

Solutions are bounded and the infection persists, so each limit set is a compact invariant set on which the
states that act on infection are positive. There L does not rise, by the inequality of arithmetic and
geometric means, and L' = 0 along no whole solution but the equilibrium. Since L is least at the equilibrium,
a compact invariant set can hold nothing else. The argument needs only the equilibrium equations, so it serves
every endemic point, and shows that there is no second one.
"""

import sympy as sp

from symbolic_epi.algebra.domain import POSITIVE
from symbolic_epi.methods.exposition.visible import plainly_signed
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.am_gm import Ratios, am_gm_steps
from symbolic_epi.methods.lemmas.limit_sets import (
    boundedness_steps,
    equilibrium_domain,
    limiting_rates,
    require_dissipative,
    require_others_follow,
    transmission_core,
)
from symbolic_epi.methods.lemmas.persistence import require_persistence
from symbolic_epi.methods.lemmas.volterra_sums import (
    PHI,
    function_step,
    lasalle_steps,
    phi_row,
    require_falling_sum,
)
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named, starred
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite


def by_volterra(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_dissipative(scope, proof)
    rates = limiting_rates(scope)
    core = transmission_core(scope.dynamics, rates)
    scaled = Ratios(core, [rates[x] for x in core], scope.domain.letting(core, POSITIVE))
    domain = equilibrium_domain(scope, {x: rates[x] for x in core})
    weights, present = require_falling_sum(scope, scaled, {x: scaled(rates[x]) for x in core}, domain, proof)
    require_others_follow(scope, rates, core, proof)
    persists = require_persistence(scope, core, proof)

    star = starred(scope.dynamics.states)
    function = sp.Add(
        *(
            plainly_signed(w, scope.domain).xreplace(star) * star[x] * PHI(x / star[x])
            for x, w in weights.items()
        )
    )
    proof.write(
        Step(
            say(
                "The proof uses a Lyapunov function of Volterra type and LaSalle's invariance principle "
                "{work}.",
                work=cite("lasalle1976", is_named=True),
            )
        ),
        *boundedness_steps(scope.result),
        persists,
        function_step([(named("L"), function), phi_row()], weights, proof),
        *am_gm_steps(scope, scaled, present, proof),
        *lasalle_steps(scope, scaled),
    )


VOLTERRA = Method(
    name="Volterra function",
    goals=(GloballyStable, Stable),
    places=("endemic",),
    dynamics=("ode",),
    cites=("lasalle1976",),
    run=by_volterra,
)
