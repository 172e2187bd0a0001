"""Global stability of the endemic point in three states, by the criterion of Li and Muldowney.

Let the positive solutions enter a compact set of positive states, and let there be one endemic point. It is
globally stable if, in some norm, the second additive compound of the Jacobian shrinks areas along every
solution. For states x, y, z take the areas (xy, xz, yz), scale the last two by y/z, and use the norm
max(|u|, |v| + |w|). Its Lozinskii measure is then at most the largest of four sums. If each is below y'/y
at all positive states, it is so by a margin on the compact set. The mean of y'/y over a long time is zero, so
the mean of the measure is negative.
"""

from collections.abc import Iterator
from itertools import permutations

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.forms import tidy
from symbolic_epi.algebra.linear import determinant
from symbolic_epi.algebra.relations import compared
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.limit_sets import (
    boundedness_steps,
    closed_core_steps,
    equilibrium_domain,
    require_dissipative,
    require_others_follow,
    transmission_core,
)
from symbolic_epi.methods.lemmas.persistence import require_persistence
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite


def by_compound_matrices(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    dynamics = scope.dynamics
    core = transmission_core(dynamics, dynamics.rates)
    proof.require_that("exactly three states carry the dynamics", len(core) == 3 and not dynamics.laws)
    require_dissipative(scope, proof)
    require_others_follow(scope, dynamics.rates, core, proof)
    proof.write(
        Step(
            say(
                "The proof uses the geometric criterion of Li and Muldowney {work}.",
                work=cite("li1996", is_named=True),
            )
        ),
        *boundedness_steps(scope.result),
        *closed_core_steps(scope, core),
        require_persistence(scope, core, proof),
    )
    orders = (order for order in permutations(core) if set(order[1:]) <= set(scope.model.infected))
    proof.first_of("two of the three states are infected", orders, lambda order: _argue(order, scope, proof))

    J = jacobian([dynamics.rates[x] for x in core], core)
    growth = sp.diag(*(dynamics.rates[x] / x if x in scope.model.infected else 0 for x in core))
    positive = compared(determinant(growth - J), ">")
    index = proof.require_on("each endemic point has index 1", positive, scope, scope.strata[0])
    words = "For uniqueness, let {d} be the determinant of minus the Jacobian at an endemic equilibrium."
    ending = say(
        "So every endemic equilibrium has the index 1. The indices add up to 1 {work}, so there is just one, "
        "and by the criterion it is globally asymptotically stable.",
        work=cite("hofbauer1990"),
    )
    signs = [(compared(named("Delta"), ">"), index)]
    proof.write(Step(say(words, d=named("Delta")), signs=signs, at_point=True), Step(ending))


def _argue(order: tuple[sp.Symbol, ...], scope: Scope, proof: ProofBuilder) -> None:
    (_, y, z), rates = order, scope.dynamics.rates
    inside = equilibrium_domain(scope, {})
    J = jacobian([rates[x] for x in order], order).applyfunc(tidy)
    shown, signs = [], []
    for n, excess in enumerate(
        dict.fromkeys(map(tidy, _excesses(J, y / z, rates[y] / y, rates[z] / z, inside))), start=1
    ):
        falls = proof.require("areas shrink along every solution", compared(excess, "<"), inside, 60)
        shown.append((named(f"g_{n}"), excess))
        signs.append((compared(named(f"g_{n}"), "<"), falls))
    words = say(
        "Take the second additive compound of the Jacobian in the order {order}, and change its basis by the "
        "diagonal matrix with the entries {scales}. In the norm {norm}, the Lozinskii measure of the result "
        "exceeds {growth} by at most the largest of",
        order=list(order),
        scales=[sp.S.One, y / z, y / z],
        norm=sp.Max(sp.Abs(named("z_1")), sp.Abs(named("z_2")) + sp.Abs(named("z_3")), evaluate=False),
        growth=named(f"{y}_dot") / y,
    )
    mean = say(
        "By persistence the mean of {growth} over a long time tends to zero, so that of the measure is "
        "negative.",
        growth=named(f"{y}_dot") / y,
    )
    proof.write(Step(words, shown, signs), Step(mean))


def _excesses(
    J: sp.Matrix, scale: sp.Expr, of_y: sp.Expr, of_z: sp.Expr, domain: Domain
) -> Iterator[sp.Expr]:
    """The four sums less y'/y. The scale grows at the rate y'/y - z'/z."""

    def size(entry: sp.Expr) -> sp.Expr:
        sign = sign_of(entry, domain)
        if sign in Sign.NONNEGATIVE:
            return entry
        return -entry if sign in Sign.NONPOSITIVE else sp.Abs(entry)

    for entry in (J[1, 2], J[0, 2]):
        yield J[0, 0] + J[1, 1] + size(entry) / scale - of_y
    inflow = (size(J[2, 1]) + size(J[2, 0])) * scale
    yield J[0, 0] + J[2, 2] + size(J[1, 0]) + inflow - of_z
    yield J[1, 1] + J[2, 2] + size(J[0, 1]) + inflow - of_z


COMPOUND_MATRICES = Method(
    name="compound matrices",
    goals=(GloballyStable, Stable),
    places=("endemic",),
    dynamics=("ode",),
    cites=("li1996",),
    run=by_compound_matrices,
)
