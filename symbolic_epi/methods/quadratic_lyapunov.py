"""Global stability of the endemic point, by Volterra's term for the infected and squares for the others.

Each population's total takes the place of its susceptible class. Suppose that each rate is then g(x) l, where
l is affine in the states and g is positive and depends on the state x alone. At the endemic point l = 0, so l
is a row of A (x - x*) with a constant matrix A. Let L be the sum of c times the integral of (x - x*)/g(x): a
square where g = 1, and Volterra's term where g = x. Then L' is the quadratic form of diag(c) A. The weights c
cancel the mixed terms along a spanning tree. If what is left is negative definite, L falls strictly on every
limit set but the endemic point, and persistence keeps limit sets where g is positive.
"""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import POSITIVE
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.forms import tidy
from symbolic_epi.algebra.linear import blocks, leading_minors
from symbolic_epi.algebra.relations import compared
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.methods.goals import GloballyStable, Goal, Stable
from symbolic_epi.methods.lemmas.limit_sets import (
    boundedness_steps,
    limit_totals,
    require_dissipative,
    require_others_follow,
    total_name,
    transmission_core,
)
from symbolic_epi.methods.lemmas.persistence import require_persistence
from symbolic_epi.methods.lemmas.volterra_sums import (
    PHI,
    function_step,
    lasalle_ending,
    phi_row,
    require_weight,
)
from symbolic_epi.methods.proof import Method, Obligation, ProofBuilder, Unproved
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named, starred, unnamed
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite
from symbolic_epi.prover.certificate import Certificate

MAX_STATES = 6


def by_quadratic_function(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_dissipative(scope, proof)
    proof.require_that(f"there are at most {MAX_STATES} states", len(scope.dynamics.states) <= MAX_STATES)
    about = "a total can take the place of a susceptible class"
    proof.first_of(about, _coordinates(scope), lambda system: _argue(*system, scope, proof))


def _coordinates(scope: Scope) -> Iterator[tuple[Formulas, Formulas]]:
    """The rates with each total in the place of a class that infection drains, and those classes' values."""
    dynamics = scope.dynamics
    levels = {part.total: part.bound for part in limit_totals(scope.result)}
    gains = sp.Tuple(*map(scope.model.expand, dynamics.new_infections.values()))
    totals = [part for part in scope.result.region.totals if part.total.is_Add]
    choices = ([x for x in dynamics.uninfected if part.total.has(x) and gains.has(x)] for part in totals)
    for dropped in product(*choices):
        rates, values = dict(dynamics.rates), {}
        for n, (x, part) in enumerate(zip(dropped, totals, strict=True), start=1):
            level = levels.get(part.total, total_name(scope, part.total, n if len(totals) > 1 else 0))
            values[x] = level - (part.total - x)
            if part.total not in levels:
                rates[level] = part.rate
        yield {x: substitute(rate, values) for x, rate in rates.items() if x not in values}, values


def _argue(rates: Formulas, values: Formulas, scope: Scope, proof: ProofBuilder) -> None:
    core = transmission_core(scope.dynamics, rates)
    core.sort(key=lambda x: x not in scope.model.infected)
    domain = scope.domain.letting(core, POSITIVE)
    scales = {x: _scale(x, rates[x], core) if x in scope.model.infected else sp.S.One for x in core}
    A = jacobian([Field()(rates[x] / scales[x]).expr() for x in core], core).applyfunc(tidy)
    proof.require_that("each rate is affine but for a factor in its own state", not A.has(*rates))
    weights = _cancelling_weights(A)
    for x, weight in zip(core, weights, strict=True):
        require_weight(x, weight, domain, proof)
        proof.require(f"the factor of the rate of {x} is positive", compared(scales[x], ">"), domain, 60)
    weighted = sp.diag(*weights) * A
    form, minors = (-(weighted + weighted.T) / 2).applyfunc(tidy), dict[sp.Symbol, Certificate]()
    for block in blocks(form):
        for minor in leading_minors(form.extract(block, block), domain):
            found = proof.require("the derivative is negative definite", compared(minor, ">"), domain, 60)
            minors[named(f"Delta_{len(minors) + 1}")] = found
    require_others_follow(scope, rates, core, proof)
    persists = require_persistence(scope, transmission_core(scope.dynamics, scope.dynamics.rates), proof)

    star = starred(core)
    gaps = [x - star[x] for x in core]
    function = sp.Add(*(c * _integral(x, star[x], scales[x]) for c, x in zip(weights, core, strict=True)))
    derivative = -sp.Add(*(entry * gaps[i] * gaps[j] for (i, j), entry in form.todok().items()))
    shown = [(named("L"), function), *([phi_row()] if function.has(PHI) else [])]
    definite = say(
        "The matrix of this quadratic form, with its sign changed, has diagonal blocks with the leading "
        "principal minors"
    )
    signs = [(compared(name, ">"), found) for name, found in minors.items()]
    words = (
        "The proof uses a Lyapunov function with quadratic terms {work} and LaSalle's invariance principle "
        "{other}."
    )
    proof.write(
        Step(say(words, work=cite("vargasdeleon2011"), other=cite("lasalle1976", is_named=True))),
        *boundedness_steps(scope.result),
        persists,
    )
    if values:
        proof.write(
            Step(
                say("We eliminate {x} by means of the size of its population:", x=list(values)),
                list(values.items()),
            )
        )
    proof.write(
        function_step(shown, dict(zip(core, weights, strict=True)), proof),
        Step(
            say("With the equilibrium equations, its derivative along solutions becomes"),
            [(named("L_dot"), derivative)],
        ),
        Step(say("Each square has a negative coefficient."), signs=unnamed(minors.values()))
        if form.is_diagonal()
        else Step(definite, [(name, found.statement.lhs) for name, found in minors.items()], signs),
        Step(say("So the derivative is negative definite.")),
        *lasalle_ending(len(core) < len(rates)),
    )


def _scale(x: sp.Symbol, rate: sp.Expr, core: list[sp.Symbol]) -> sp.Expr:
    """The factors of the rate that have no other state, where the rate is not affine itself."""
    if not jacobian([rate], core).has(*core):
        return sp.S.One
    factors = ((factor.expr(), power) for factor, power in Field()(rate).factors()[1])
    return sp.Mul(*(factor**power for factor, power in factors if factor.free_symbols & set(core) == {x}))


def _cancelling_weights(A: sp.Matrix) -> list[sp.Expr]:
    """c_i A_ij + c_j A_ji = 0 along a tree. A state that no pair of entries links to it gets the weight 1."""
    weights, reached = {0: sp.S.One}, [0]
    for i in reached:
        for j in range(A.rows):
            if j not in weights and A[i, j] != 0 and A[j, i] != 0:
                weights[j] = tidy(-weights[i] * A[i, j] / A[j, i])
                reached.append(j)
    return [weights.get(n, sp.S.One) for n in range(A.rows)]


def _integral(x: sp.Symbol, star: sp.Symbol, scale: sp.Expr) -> sp.Expr:
    """That of (x - star)/scale, from star."""
    if scale == 1:
        return (x - star) ** 2 / 2
    constant, slope = (tidy(x / scale).subs(x, 0), tidy(tidy(x / scale).diff(x)))
    if not slope.has(x):
        return constant * star * PHI(x / star) + slope * (x - star) ** 2 / 2
    raise Unproved(Obligation("the Lyapunov function has a closed form"))


QUADRATIC_LYAPUNOV = Method(
    name="Lyapunov function with quadratic terms",
    goals=(GloballyStable, Stable),
    places=("endemic",),
    dynamics=("ode",),
    cites=("vargasdeleon2011", "lasalle1976"),
    run=by_quadratic_function,
)
