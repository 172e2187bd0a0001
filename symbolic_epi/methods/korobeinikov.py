"""Global stability of the endemic point under a general incidence, by Korobeinikov's integral function.

Each susceptible class has S' = g(S) - f_1(S, y_1) - f_2(S, y_2) - ..., and the infected states gain constant
shares of these flows and are otherwise linear. The hypotheses are that each f is positive and rises with S,
that f does not fall and f/y does not rise with y, that s = f(S, y*)/f(S*, y*) is the same for all flows of
one class, and that g(S) - g(S*) never has the sign of S - S*.

With u = y/y*, write f = f* s u/d. Then d = u f(S, y*)/f(S, y) lies between 1 and u, so u/d <= 1 + u - d. In
Volterra's function the term of S becomes the integral of 1 - 1/s, which is least at S*. Its derivative is (1
- 1/s)(g(S) - g(S*)), which is not positive, plus what Volterra's would be under mass action with s in the
place of S/S*. The rest of the argument is Volterra's, since s = 1 only at S = S*.
"""

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import POSITIVE, Domain
from symbolic_epi.algebra.field import Field, is_zero
from symbolic_epi.algebra.forms import factored, tidy
from symbolic_epi.algebra.relations import compared
from symbolic_epi.algebra.terms import combined
from symbolic_epi.analysis.results import Formulas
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
from symbolic_epi.methods.steps import Step, Steps, named, starred
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite

Flows = dict[tuple[sp.Symbol, sp.Symbol], sp.Expr]
"""The incidence f(S, y) of each susceptible class and infected state."""
SHAPE = "each susceptible class has its own growth, less flows that each depend on it and one infected state"


class IncidenceRatios(Ratios):
    """A susceptible class has s in the place of u, and each flow that is not linear in y has a d."""

    def __init__(self, core: list[sp.Symbol], flows: Flows) -> None:
        super().__init__(core, [], Domain())
        self.flows = flows
        self.u |= {S: sp.Dummy(f"s_{S}") for S, _ in flows}
        for (S, y), f in flows.items():
            if tidy(f / y).has(y):
                self.saturations[S, y] = self.u[y], sp.Dummy(f"d_{len(self.saturations) + 1}")

    def flow(self, S: sp.Symbol, y: sp.Symbol) -> sp.Expr:
        d = self.saturations[S, y][1] if (S, y) in self.saturations else 1
        return self.flows[S, y] * self.u[S] * self.u[y] / d

    def ties(self) -> list[sp.Eq]:
        return []

    def meanings(self, star: Formulas) -> Formulas:
        ratios = {u: x / star[x] for x, u in self.u.items()}
        for (S, y), f in self.flows.items():
            held = f.xreplace({y: star[y]})
            ratios[self.u[S]] = tidy(held / f.xreplace(star))
            if (S, y) in self.saturations:
                ratios[self.saturations[S, y][1]] = tidy(y / star[y] * held / f)
        return ratios


def by_korobeinikov(goal: Goal, scope: Scope, proof: ProofBuilder) -> None:
    require_dissipative(scope, proof)
    rates, star = limiting_rates(scope), starred(scope.dynamics.states)
    core = transmission_core(scope.dynamics, rates)
    infected = [y for y in core if y in scope.model.infected]
    flows, growth = Flows(), dict[sp.Symbol, sp.Expr]()
    for S in (x for x in core if x not in infected):
        growth[S], own = _split(S, rates[S], infected, core, proof)
        flows |= own
    scaled = IncidenceRatios(core, flows)
    in_ratios = {y: _infected_rate(y, rates[y], infected, scaled, proof) for y in infected}
    for S in growth:
        in_ratios[S] = sp.Add(*(f - scaled.flow(S, y) for (x, y), f in flows.items() if x == S))
    domain = equilibrium_domain(scope, {x: rates[x] for x in core})
    hypotheses = [_require_hypotheses(S, g, flows, scope, domain, proof) for S, g in growth.items()]
    weights, present = require_falling_sum(scope, scaled, {x: in_ratios[x] for x in core}, domain, proof)
    require_others_follow(scope, rates, core, proof)
    persists = require_persistence(scope, core, proof)

    terms = {y: star[y] * PHI(y / star[y]) for y in infected} | {S: sp.Function(f"G_{S}")(S) for S in growth}
    function = sp.Add(*(weight.xreplace(star) * terms[x] for x, weight in weights.items()))
    integrals = [
        say(
            "{G} is the integral of {slope} from {start} to {S}",
            G=terms[S],
            slope=1 - 1 / scaled.u[S],
            start=star[S],
            S=S,
        )
        for S in growth
    ]
    words = (
        "The proof uses the Lyapunov function of Korobeinikov {work} and LaSalle's invariance principle "
        "{other}."
    )
    ratios = [(scaled.u[S], scaled.meanings(star)[scaled.u[S]]) for S in growth]
    proof.write(
        Step(
            say(words, work=cite("korobeinikov2007", is_named=True), other=cite("lasalle1976", is_named=True))
        ),
        *boundedness_steps(scope.result),
        persists,
        *(step for steps in hypotheses for step in steps),
        function_step([(named("L"), function), phi_row(), *ratios], weights, proof),
        Step(say("Here {integrals}.", integrals=integrals)),
        *am_gm_steps(scope, scaled, present, proof, is_bound=True),
        *lasalle_steps(scope, scaled),
    )


def _alone(rate: sp.Expr, present: list[sp.Symbol], infected: list[sp.Symbol]) -> sp.Expr:
    return substitute(rate, {y: sp.S.Zero for y in infected if y not in present})


def _split(
    S: sp.Symbol, rate: sp.Expr, infected: list[sp.Symbol], core: list[sp.Symbol], proof: ProofBuilder
) -> tuple[sp.Expr, Flows]:
    proof.require_that(SHAPE, rate.free_symbols & set(core) <= {S, *infected})
    growth = _alone(rate, [], infected)
    losses = {y: combined([(sp.S.One, growth), (-sp.S.One, _alone(rate, [y], infected))]) for y in infected}
    flows = {(S, y): tidy(f) for y, f in losses.items() if f != 0}
    proof.require_that(SHAPE, bool(flows) and is_zero(growth - sp.Add(*flows.values()) - rate))
    return growth, flows


def _infected_rate(
    x: sp.Symbol, rate: sp.Expr, infected: list[sp.Symbol], scaled: IncidenceRatios, proof: ProofBuilder
) -> sp.Expr:
    """In the ratios."""
    about, states = f"the rate of {x} is linear but for constant shares of the flows", list(scaled.u)
    gains, rest = sp.S.Zero, rate
    for (S, y), f in scaled.flows.items():
        slopes = jacobian([_alone(rate, [y], infected), f], [S])
        proof.require_that(SHAPE, slopes[1] != 0)
        share = factored(Field()(slopes[0] / slopes[1]))
        proof.require_that(about, not share.has(*states))
        gains, rest = gains + share * scaled.flow(S, y), rest - share * f
    rest = Field()(rest).expr()
    slopes = [tidy(slope) for slope in jacobian([rest], infected)]
    linear = sp.Add(*(slope * y for slope, y in zip(slopes, infected, strict=True)))
    proof.require_that(about, not sp.Tuple(*slopes).has(*states) and is_zero(rest - linear))
    return gains + linear.xreplace({y: y * scaled.u[y] for y in infected})


def _require_hypotheses(
    S: sp.Symbol, growth: sp.Expr, flows: Flows, scope: Scope, at_point: Domain, proof: ProofBuilder
) -> Steps:
    own = {y: f for (x, y), f in flows.items() if x == S}
    inside, other, steps = scope.domain.letting([S, *own], POSITIVE), sp.Dummy(f"{S}_tilde"), []
    for y, f in own.items():
        by_S, by_y = jacobian([f], [S, y])
        name, name_S, name_y = named("f"), named(f"f_{S}"), named(f"f_{y}")
        hypotheses = [
            ("each incidence is positive", name, f, ">"),
            ("each incidence rises with the susceptibles", name_S, by_S, ">"),
            ("no incidence falls as the infected rise", name_y, by_y, ">="),
            ("each incidence is sublinear in the infected", name - y * name_y, f - y * by_y, ">="),
        ]
        signs = [
            (compared(called, relation), proof.require(about, compared(formula, relation), inside, 60))
            for about, called, formula, relation in hypotheses
        ]
        words = "The incidence of {y} on {S} and its partial derivatives are"
        rows = [(name, f), (name_S, tidy(by_S)), (name_y, tidy(by_y))]
        steps.append(Step(say(words, y=y, S=S), rows, signs))
    first, *others = (f.xreplace({S: other}) / f for f in own.values())
    about = "the flows out of one class depend on it in the same way"
    proof.require_that(about, all(is_zero(ratio - first) for ratio in others))
    secant = tidy((growth.xreplace({S: other}) - growth) / (other - S))
    about = f"the growth of {S} without infection is lower above its endemic value, and higher below it"
    if not (falls := proof.shows(about, compared(secant, "<="), inside, 60)):
        falls = proof.require(about, compared(secant, "<="), at_point.given(*scope.domain.conditions), 60)
    words = (
        "Without infection {S} grows at the rate {g}. Between {star} and any other value {other}, that rate "
        "has the mean slope"
    )
    star, slope = starred([S]), named("sigma")
    growing = say(words, S=S, g=growth, star=star[S], other=other)
    steps.append(
        Step(growing, [(slope, secant.xreplace(star))], [(compared(slope, "<="), falls)], at_point=True)
    )
    return (*steps, Step(say("So this growth can only lower the derivative below.")))


KOROBEINIKOV = Method(
    name="Korobeinikov's function",
    goals=(GloballyStable, Stable),
    places=("endemic",),
    dynamics=("ode",),
    cites=("korobeinikov2007", "lasalle1976"),
    run=by_korobeinikov,
)
