"""What is known of a limit set before any Lyapunov function: where it lies, and which states matter on it."""

from collections.abc import Iterator
from functools import cache
from itertools import count, product
from typing import NamedTuple

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.domain import POSITIVE, Domain
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.forms import length, tidy
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.linear import blocks, characteristic
from symbolic_epi.algebra.relations import compared
from symbolic_epi.algebra.sparse import symbols_of
from symbolic_epi.algebra.terms import collected, combined
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.dynamics import Dynamics
from symbolic_epi.analysis.results import Formulas, Total
from symbolic_epi.analysis.strata import Face
from symbolic_epi.methods.lemmas.weighted_totals import bounded_totals
from symbolic_epi.methods.proof import Obligation, ProofBuilder, Unproved
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, Steps, named
from symbolic_epi.notation.phrase import pointer, say
from symbolic_epi.prover.certificate import Certificate

MAX_CONDITION = 12


def require_stable_linear_system(rates: Formulas, domain: Domain, proof: ProofBuilder) -> None:
    """Other states may appear in the rates, but only as inputs."""
    if not rates:
        return
    matrix, names = jacobian(list(rates.values()), list(rates)), ", ".join(map(str, rates))
    proof.require_that(f"the equations of {names} are linear", matrix.free_symbols.isdisjoint(rates))
    for block in blocks(matrix):
        for condition in routh_hurwitz(characteristic(matrix.extract(block, block))):
            proof.require(f"the linear system of {names} is stable", compared(condition, ">"), domain)


def require_dissipative(scope: Scope, proof: ProofBuilder) -> None:
    """Solutions stay non-negative and enter a bounded set, on which the rates are smooth."""
    dynamics, region, domain = scope.dynamics, scope.result.region, scope.model.domain
    proof.require_that("no state can become negative", not region.unproved)
    conserved = conserved_levels(scope.result)
    proof.require_that("each conserved total is that of a population", len(conserved) == len(dynamics.laws))
    rest = _beyond_totals(scope.result)[1]
    about = "each state lies in a bounded total, or follows a linear equation"
    proof.require_that(about, _is_linear(rest, dynamics))
    require_stable_linear_system(rest, domain, proof)
    sizes = [part.total for part in conserved]

    @cache
    def is_smooth(part: sp.Expr) -> bool:
        if part.is_Atom or symbols_of(part).isdisjoint(dynamics.rates):
            return True
        if part.is_Pow and not (part.exp.is_Integer and part.exp > 0):
            is_positive = part.base in sizes or _stays_positive(dynamics, part.base)
            return is_positive and is_smooth(part.base) and is_smooth(part.exp)
        return isinstance(part, sp.Add | sp.Mul | sp.Pow | sp.exp) and all(map(is_smooth, part.args))

    proof.require_that("the rates are smooth on limit sets", all(map(is_smooth, dynamics.rates.values())))


def _beyond_totals(result: Analysis) -> tuple[list[Formulas], Formulas]:
    """What the populations leave to bound: the weights of further totals, and the other states' rates."""

    def derive() -> tuple[list[Formulas], Formulas]:
        dynamics, weighted = result.dynamics, []
        totals = (
            *conserved_levels(result),
            *(part for part in result.region.totals if part.bound is not None),
        )
        bounded = {x for part in totals for x in part.total.free_symbols}
        if not _is_linear({x: rate for x, rate in dynamics.rates.items() if x not in bounded}, dynamics):
            weighted = bounded_totals(dynamics.rates, bounded, result.model.domain)
        bounded |= {x for weights in weighted for x in weights}
        return weighted, {x: rate for x, rate in dynamics.rates.items() if x not in bounded}

    return result.memo.keep("weighted totals", derive)


def _is_linear(rates: Formulas, dynamics: Dynamics) -> bool:
    return not jacobian(list(rates.values()), dynamics.states).has(*dynamics.states)


def _stays_positive(dynamics: Dynamics, formula: sp.Expr) -> bool:
    """A sum of states does, if together they have a constant inflow and no losses but linear ones."""
    domain, states = dynamics.model.domain, dynamics.states
    if sign_of(formula, domain) is Sign.POSITIVE:
        return True
    weights = collected(formula, states)
    if not all(x in states and sign_of(w, domain) is Sign.POSITIVE for x, w in weights.items()):
        return False
    parts = collected(combined((sp.S.One, dynamics.rates[x]) for x in weights), states)
    return sign_of(parts.pop(sp.S.One, sp.S.Zero), domain) is Sign.POSITIVE and all(
        part in weights or sign_of(part * c, domain) in Sign.NONNEGATIVE for part, c in parts.items()
    )


def require_threshold_hypotheses(scope: Scope, proof: ProofBuilder) -> None:
    for hypothesis in scope.result.hypotheses:
        if not hypothesis.met:
            raise Unproved(Obligation(hypothesis.statement, *hypothesis.witness[:1]))
        proof.keep(hypothesis.statement, hypothesis.certificates)


def require_one_disease_free_point(scope: Scope, proof: ProofBuilder) -> None:
    about = "the statement is about a single disease-free point"
    proof.require_that(about, not scope.is_among_several)
    if scope.place == "disease-free" and scope.result.reference.choice == "only":
        for proviso in scope.result.disease_free.validity:
            proof.require(about, proviso, scope.domain)


def require_r0(side: sp.Rel, scope: Scope, proof: ProofBuilder) -> list[Certificate]:
    """`side` compares the symbol R0 with 1."""
    return proof.require_throughout(str(side), side.func(scope.r0, 1, evaluate=False), scope)


def constant_totals(result: Analysis) -> list[Total]:
    """The totals of several states that tend to a constant."""
    return [part for part in result.region.totals if part.attained and part.total.is_Add]


def conserved_levels(result: Analysis) -> list[Total]:
    """The closed populations, with their sizes at the disease-free point. Proofs are about those sizes."""
    found, taken = [], set[sp.Symbol]()
    for law in result.dynamics.laws:
        total = sp.Add(*law)
        level = tidy(total.xreplace(result.reference.point.state))
        is_plain = set(law.values()) == {1} and len(law) > 1 and taken.isdisjoint(law)
        if is_plain and sign_of(level, result.model.domain) is Sign.POSITIVE:
            found.append(Total(total, sp.S.Zero, level, attained=True))
        taken |= law.keys()
    return found


def limit_totals(result: Analysis) -> list[Total]:
    """The totals that are constant on a limit set."""
    return [*constant_totals(result), *conserved_levels(result)]


def limiting_rates(scope: Scope) -> Formulas:
    """The rates on a limit set. Births from all other members of a total come from what the class leaves."""
    totals = limit_totals(scope.result)
    limits = {part.total: part.bound for part in totals}
    rates = {x: rate.xreplace(limits) for x, rate in scope.dynamics.rates.items()}
    for part in totals:
        for x in (x for x in scope.dynamics.uninfected if part.total.has(x)):
            terms = collected(rates[x], rates)
            births = {terms.get(member, sp.S.Zero) for member in part.total.args if member != x}
            if len(births) == 1 and (birth := births.pop()) != 0:
                rates[x] = combined([(sp.S.One, rates[x]), (sp.S.One, birth * (part.bound - part.total))])
    return rates


def equilibrium_domain(scope: Scope, rates: Formulas) -> Domain:
    """The positive states at which these limiting rates vanish. It leaves out the costly condition on R0."""
    short = (c for c in scope.domain.conditions if length(c) <= MAX_CONDITION)
    inside = Domain(scope.domain.ranges, tuple(short)).letting(scope.dynamics.states, POSITIVE)
    return inside.given(*(compared(rate, "==") for rate in rates.values()))


def possible_faces(scope: Scope) -> list[Face]:
    """Those on which no closed population is empty."""
    closed = [part.total.free_symbols for part in conserved_levels(scope.result)]
    return [
        face for face in scope.dynamics.faces(scope.domain) if not any(face.zeros.keys() >= c for c in closed)
    ]


def transmission_core(dynamics: Dynamics, rates: Formulas) -> list[sp.Symbol]:
    """The states that act on the spread of infection."""
    core = {y for y, gain in dynamics.new_infections.items() if gain != 0}
    while more := {x for y in core for x in rates[y].free_symbols if x in rates} - core:
        core |= more
    return [x for x in rates if x in core]


def require_others_follow(scope: Scope, rates: Formulas, core: list[sp.Symbol], proof: ProofBuilder) -> None:
    rest = {x: rate for x, rate in rates.items() if x not in core}
    is_linear = not jacobian(list(rest.values()), list(rest)).has(*rates)
    proof.require_that("the states that do not act on infection follow linear equations", is_linear)
    require_stable_linear_system(rest, scope.domain, proof)


class PlanarSystem(NamedTuple):
    """The states that constant totals eliminate, the rates of the others, and the one or two that matter."""

    eliminated: Formulas
    rates: Formulas
    core: list[sp.Symbol]


IS_PLANAR = "at most two states carry the dynamics"


def planar_systems(scope: Scope) -> Iterator[PlanarSystem]:
    dynamics, totals = scope.dynamics, limit_totals(scope.result)
    for dropped in product(
        *([x for x in reversed(dynamics.uninfected) if part.total.has(x)] for part in totals)
    ):
        values = {x: part.bound - (part.total - x) for x, part in zip(dropped, totals, strict=True)}
        rates = {x: substitute(rate, values) for x, rate in dynamics.rates.items() if x not in values}
        if len(core := transmission_core(dynamics, rates)) <= 2:
            yield PlanarSystem(values, rates, core)


def total_name(scope: Scope, total: sp.Expr, number: int) -> sp.Symbol:
    """The model's own, if it has one. Else N, with the number if that is not 0."""
    model = scope.model
    if own := [name for name in model.definitions if model.expand(name) == total]:
        return own[0]
    names = (f"N_{n}" if n else "N" for n in count(number, 100))
    return named(next(name for name in names if name not in model.symbols))


def closed_core_steps(scope: Scope, core: list[sp.Symbol], system: PlanarSystem | None = None) -> Steps:
    steps, rates = [], scope.dynamics.rates if system is None else system.rates
    if system is not None and system.eliminated:
        rows = [(sp.Derivative(x, scope.model.time), rates[x]) for x in core]
        steps.append(Step(say("Eliminating {x} leaves", x=list(system.eliminated)), rows))
    if others := [x for x in rates if x not in core]:
        words = "The equations of {core} do not involve {others}, whose equations are linear and stable."
        steps.append(Step(say(words, core=core, others=others)))
    return tuple(steps)


def boundedness_steps(result: Analysis) -> Steps:
    region = pointer("sec:region", say("Section {n}", n=""), say("the form of the equations"))
    weighted, linear = _beyond_totals(result)
    if not weighted and not linear:
        words = "By {region}, every solution is non-negative and bounded, and so has a compact limit set."
        steps = [Step(say(words, region=region))]
    else:
        steps = [Step(say("Every solution is non-negative."))]
        if totals := [part.total for part in result.region.totals if part.bound is not None]:
            steps.append(
                Step(say("By {region}, there is a bound on {totals}.", region=region, totals=totals))
            )
        for weights in weighted:
            words = (
                "The derivative of {total} is at most a constant less a positive multiple of {total}, which "
                "is therefore bounded."
            )
            steps.append(Step(say(words, total=sp.Add(*(w * x for x, w in weights.items())))))
        if linear:
            words = "For {states} the equations are linear and stable, with bounded inputs."
            steps.append(Step(say(words, states=list(linear))))
        steps.append(Step(say("So every solution is bounded, and has a compact limit set.")))
    if limits := {part.total: part.bound for part in constant_totals(result)}:
        steps.append(Step(say("On a limit set {limits}, and we use this in the equations.", limits=limits)))
    if levels := {part.total: part.bound for part in conserved_levels(result)}:
        steps.append(
            Step(say("The theorem is about the solutions with {levels}, which is conserved.", levels=levels))
        )
    return tuple(steps)
