"""Global stability of the endemic point in the plane.

With no cycle, each solution tends to an endemic point. All are sinks, so there is only one.
"""

from collections.abc import Iterator

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import POSITIVE
from symbolic_epi.algebra.forms import length, tidy
from symbolic_epi.algebra.linear import determinant
from symbolic_epi.algebra.relations import compared
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.limit_sets import (
    IS_PLANAR,
    PlanarSystem,
    boundedness_steps,
    closed_core_steps,
    planar_systems,
    require_dissipative,
    require_others_follow,
)
from symbolic_epi.methods.lemmas.persistence import require_persistence
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite


def by_dulac(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_dissipative(scope, proof)
    proof.first_of(IS_PLANAR, planar_systems(scope), lambda system: _argue(system, scope, proof))


def _argue(system: PlanarSystem, scope: Scope, proof: ProofBuilder) -> None:
    core, rates = system.core, [system.rates[x] for x in system.core]
    require_others_follow(scope, system.rates, core, proof)
    persists = require_persistence(scope, core, proof)
    remainders = (v for v in system.eliminated.values() if _states(scope, v) <= set(core))
    inside = scope.domain.letting(core, POSITIVE).given(*(compared(v, ">=") for v in remainders))
    words = "The proof uses Dulac's criterion and the Poincaré–Bendixson theorem {work}."
    proof.write(
        Step(say(words, work=cite("perko2001"))),
        *boundedness_steps(scope.result),
        *closed_core_steps(scope, core, system),
        persists,
    )

    def exclude_cycles(multiplier: sp.Expr) -> None:
        divergence = jacobian([multiplier * rate for rate in rates], core).trace()
        proof.require("the multiplier is positive", compared(1 / multiplier, ">"), inside, 20)
        falls = proof.require("the divergence is negative", compared(divergence, "<"), inside, 100)
        words = "Multiplied by {multiplier}, the vector field of {core} has the divergence"
        D, parts = named("D"), (tidy(jacobian([multiplier * system.rates[x]], [x])[0]) for x in core)
        shown = [(D, min(sp.Add(*parts), tidy(divergence), key=length))]
        proof.write(Step(say(words, multiplier=multiplier, core=core), shown, [(compared(D, "<"), falls)]))

    proof.first_of("there is a multiplier", _multipliers(scope, system), exclude_cycles)

    growth = sp.diag(*(system.rates[x] / x if x in scope.model.infected else 0 for x in core))
    minor, at_rest = determinant(growth - jacobian(rates, core)), (compared(rate, "==") for rate in rates)
    sink = proof.require("no endemic point is a saddle", compared(minor, ">"), inside.given(*at_rest))
    sinks = say(
        "So there is neither a periodic orbit nor a cycle of equilibria. At an endemic equilibrium the trace "
        "of the Jacobian has the sign of {D}, and is negative. Let {d} be the determinant of minus the "
        "Jacobian there.",
        D=named("D"),
        d=named("Delta"),
    )
    ending = say(
        "Every endemic equilibrium is thus asymptotically stable, and every positive solution tends to one. "
        "Their basins of attraction are open and disjoint and cover a connected set, so there is just one."
    )
    proof.write(Step(sinks, signs=[(compared(named("Delta"), ">"), sink)], at_point=True), Step(ending))


def _states(scope: Scope, formula: sp.Expr) -> set[sp.Symbol]:
    return formula.free_symbols & set(scope.model.states)


def _multipliers(scope: Scope, system: PlanarSystem) -> Iterator[sp.Expr]:
    model, core = scope.model, system.core
    infected = sp.Mul(*(y for y in core if y in model.infected))
    yield from dict.fromkeys((1 / infected, sp.S.One, 1 / sp.Mul(*core)))
    for gain in scope.dynamics.new_infections.values():
        for x in (x for x in core if x not in model.infected):
            force = tidy(jacobian([substitute(model.expand(gain), system.eliminated)], [x])[0])
            if force != 0 and force.is_rational_function() and _states(scope, force) <= set(core):
                yield 1 / force


DULAC = Method(
    name="Dulac's criterion",
    goals=(GloballyStable, Stable),
    places=("endemic",),
    dynamics=("ode",),
    cites=("perko2001",),
    run=by_dulac,
)
