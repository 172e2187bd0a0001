"""Claims that are statements: stability, existence, inequalities, and Lyapunov and Dulac functions."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian, substitute
from symbolic_epi.algebra.domain import NONNEGATIVE, POSITIVE, Domain
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.linear import blocks, characteristic
from symbolic_epi.algebra.points import Point
from symbolic_epi.algebra.prover import negation, prove
from symbolic_epi.algebra.search import Values
from symbolic_epi.analysis.bifurcation import bifurcation_coefficient
from symbolic_epi.analysis.linearization import without_laws
from symbolic_epi.analysis.results import R0, Equilibrium, SteadyState
from symbolic_epi.analysis.strata import Stratum
from symbolic_epi.claims.entries import closed
from symbolic_epi.claims.global_stability import global_proof
from symbolic_epi.claims.numbers import shown
from symbolic_epi.claims.reading import Reading
from symbolic_epi.claims.scope import Scope
from symbolic_epi.claims.verdict import Verdict
from symbolic_epi.errors import InputError, NotDerived

MAX_BLOCK = 5
_UNSETTLED = "the sign prover found no proof, and a search no counterexample"


def _decided(
    scope: Scope,
    proof: Callable[[], str],
    objection: Callable[[Values], str | None],
    failure: Callable[[], sp.Basic | None],
    formulas: Sequence[sp.Expr] = (),
) -> Verdict:
    """`proof` and `objection` give their reason in words, or nothing."""
    claim, reason, guide = scope.reading.claim, "", None
    if found := scope.find(objection, brief=True):
        return Verdict(claim, "refuted", found[1], counterexample=found[0])
    with suppress(NotDerived):
        reason = proof()
    if reason and all(scope.proves(need) for need in scope.reading.needs):
        if not (Scope(scope.reading, "parameters") if claim.of == "existence" else scope).is_inhabited(
            formulas
        ):
            raise NotDerived("no admissible parameters were found at which the claim says anything")
        return Verdict(claim, "holds", reason)
    with suppress(NotDerived):
        guide = failure()
    if found := scope.find(objection, guide):
        return Verdict(claim, "refuted", found[1], counterexample=found[0])
    raise NotDerived(_UNSETTLED)


def _word(reading: Reading, allowed: tuple[str, ...]) -> str:
    if reading.claim.printed not in allowed:
        raise InputError(f"cannot use {reading.claim.printed!r}", remedy=f"Use one of: {', '.join(allowed)}.")
    return str(reading.claim.printed)


def _violation(scope: Scope, statement: sp.Basic, words: str) -> Callable[[Values], str | None]:
    def objection(values: Values) -> str | None:
        for point in scope.points(values)[0]:
            if point.satisfies(statement) is False and all(point.satisfies(n) for n in scope.reading.needs):
                return f"{words} at these values{_sides(statement, point)}."
        return None

    return objection


def _sides(statement: sp.Basic, point: Point) -> str:
    if not isinstance(statement, sp.Rel):
        return ""
    left, right = (shown(point.ball(side)) for side in statement.args)
    return f": the left side is {left} and the right {right}"


def in_scenario(scope: Scope) -> Scope:
    """Statements about all states, or all points, at the scenario's parameters alone."""
    if scope.reading.claim.scenario is not None:
        values = scope.scenario_values()
        scope.reading.domain = scope.reading.domain.given(
            *(sp.Eq(p, v, evaluate=False) for p, v in values.items())
        )
    return scope


def inequality(reading: Reading) -> Verdict:
    statement, claim = reading.formula(reading.claim.printed, condition=True), reading.claim
    if claim.point is not None:
        table = reading.table(claim.point, "point")
        statement = statement.xreplace(
            {reading.symbol(x, reading.model.states): reading.formula(v) for x, v in table.items()}
        )
    scope = Scope(reading, claim.at or ("states" if statement.has(*reading.model.states) else "parameters"))
    if claim.scenario is not None and scope.place != "states":
        points, complete = scope.points(scope.scenario_values())
        if (
            points
            and complete
            and all(point.satisfies(sp.And(statement, *reading.needs)) for point in points)
        ):
            return Verdict(claim, "holds", "True in this scenario, by certified values.")
    proof = "Its negation contradicts the conditions, by the signs of coefficients."
    return _decided(
        in_scenario(scope),
        lambda: proof * scope.proves(statement),
        _violation(scope, statement, "It is false"),
        lambda: negation(statement),
        [side for relation in statement.atoms(sp.Rel) for side in relation.args],
    )


def dulac(reading: Reading) -> Verdict:
    states = [reading.symbol(x, reading.model.states) for x in reading.sequence(reading.claim.states)]
    if len(set(states)) != 2:
        raise InputError("`states` must name two states", remedy='Write it like ["S", "I"].')
    multiplier, scope = reading.formula(reading.claim.printed), in_scenario(Scope(reading, "states"))
    divergence = jacobian([multiplier * reading.model.rates[x] for x in states], states).trace()

    def proof() -> str:
        return next(
            (
                f"The divergence is {w} throughout."
                for s, w in ((-1, "negative"), (1, "positive"))
                if scope.proves(s * divergence > 0)
            ),
            "",
        )

    def objection(values: Values) -> str | None:
        if not (sign := Point(values).sign(divergence)):
            return None
        for x, factor in (
            (x, sp.Integer(10) ** n) for n in (1, -1, 3, -3, 6, -6) for x in reading.model.states
        ):
            if Point({**values, x: values[x] * factor}).sign(divergence) == -sign:
                return f"The divergence at these values changes its sign with {x} = {values[x] * factor}."
        return None

    return _decided(scope, proof, objection, lambda: divergence > 0, [multiplier])


def lyapunov(reading: Reading) -> Verdict:
    model, claim = reading.model, reading.claim
    function, at = reading.formula(claim.printed), Scope(reading, str(claim.at))
    scope = in_scenario(Scope(reading, "states", [reading.formula(c, condition=True) for c in claim.region]))
    slopes = jacobian([function], model.states)
    rate = sp.Add(*(slope * f for slope, f in zip(slopes, model.rates.values(), strict=True)))
    if claim.at == "disease-free":
        scope.domain = scope.domain.given(*at.domain.conditions)
    signs = [sp.Ge(function, 0, evaluate=False), sp.Le(rate, 0, evaluate=False)]

    def proof() -> str:
        is_zero = sp.Eq(closed(reading, at.place, function), 0, evaluate=False)
        proved = at.proves_at_one(is_zero) and all(scope.proves(sign) for sign in signs)
        return "It is zero at the point, non-negative, and its derivative is never positive." * proved

    def objection(values: Values) -> str | None:
        points, complete = at.points({p: values[p] for p in reading.parameters})
        if points and complete and all(point.sign(function) for point in points):
            return (
                f"At these parameters it is {shown(points[0].ball(function))} at the equilibrium, not zero."
            )
        negative, rising = (
            _violation(scope, s, w)
            for s, w in zip(signs, ("It is negative", "Its derivative is positive"), strict=True)
        )
        return (negative(values) or rising(values)) if points else None

    return _decided(scope, proof, objection, lambda: negation(sp.And(*signs)), [function])


def _leading(point: SteadyState) -> str:
    return f"the largest real part of an eigenvalue is {point.eigenvalues[0].real:.4g}"


def _steady_states(scope: Scope, values: Values) -> tuple[list[SteadyState], list[SteadyState], bool]:
    """Those that the claim is about, the others, and whether that is all."""
    outcome = scope.outcome(values)
    meant = [point for point in outcome.equilibria if point.kind == scope.place]
    if len(meant) > 1 and scope.place == "disease-free" and scope.model.disease_free:
        picks = [x - scope.model.expand(value) for x, value in scope.model.disease_free.items()]
        meant = [point for point in meant if all(point.exact.sign(pick) == 0 for pick in picks)]
    return meant, [point for point in outcome.equilibria if point not in meant], outcome.complete


def _hurwitz_conditions(scope: Scope, stratum: Stratum) -> list[sp.Expr]:
    result = scope.result
    matrix = without_laws(substitute(result._live_jacobian, stratum.values), result._states, result._laws)[0]
    if not result._laws and scope.place == "endemic":
        # At an equilibrium f/x is zero, and taking it from the diagonal cancels most of the entry.
        growth = [
            0 if x in stratum.values else substitute(scope.model.rates[x], stratum.values) / x
            for x in result._states
        ]
        matrix = matrix - sp.diag(
            *(g if x in scope.model.infected else 0 for g, x in zip(growth, result._states, strict=True))
        )
    if any(len(block) > MAX_BLOCK for block in blocks(matrix)):
        raise NotDerived("a block of the Jacobian is too large for the Routh-Hurwitz conditions")
    return [
        c for block in blocks(matrix) for c in routh_hurwitz(characteristic(matrix.extract(block, block)))
    ]


def stability(reading: Reading) -> Verdict:
    word = _word(reading, ("stable", "unstable", "globally-stable"))
    claim, result, scope = reading.claim, reading.result, Scope(reading, str(reading.claim.at))

    def objection(values: Values) -> str | None:
        meant, others, _ = _steady_states(scope, values)
        for point in meant:
            if point.stability == ("stable" if word == "unstable" else "unstable"):
                return f"At these values the point is {point.stability}: {_leading(point)}."
            if point.in_continuum and word != "unstable":
                return "At these values the point is one of a continuum, so not asymptotically stable."
        rivals = [
            p
            for p in (*others, *meant[1:])
            if p.stability == "stable" or all(v > 0 for v in p.state.values())
        ]
        if word == "globally-stable" and meant and rivals and not result._laws:
            state = ", ".join(f"{x} = {value:.6g}" for x, value in rivals[-1].state.items())
            return f"At these values some positive starts stay at or tend to another equilibrium: {state}."
        return None

    if claim.scenario is not None:
        values = scope.scenario_values()
        meant, _, complete = _steady_states(scope, values)
        if reason := objection(values) or "The scenario has no such equilibrium." * (complete and not meant):
            return Verdict(claim, "refuted", reason, counterexample=values)
        if (
            meant
            and (complete or scope.place == "disease-free")
            and all(point.stability == word for point in meant)
        ):
            return Verdict(claim, "holds", "By the certified characteristic polynomial in this scenario.")
        raise NotDerived("the eigenvalues, or the equilibria that were found, do not settle it")

    def proof() -> str:
        if scope.place == "disease-free" and result.reference.choice == "fullest":
            return ""
        if word == "globally-stable":
            return global_proof(scope)
        with suppress(NotDerived):
            side = reading.r0 < 1 if word == "stable" else reading.r0 > 1
            if scope.place == "disease-free" and all(h.met for h in result.hypotheses) and scope.proves(side):
                return (
                    "By the threshold theorem of van den Driessche and Watmough, whose hypotheses are proved."
                )
        for stratum in scope.strata:
            conditions = _hurwitz_conditions(scope, stratum)
            wanted = (
                sp.And(*(c > 0 for c in conditions))
                if word == "stable"
                else sp.Or(*(c < 0 for c in conditions))
            )
            if not scope.proves_on(stratum, wanted):
                return ""
        return "By the Routh-Hurwitz conditions, whose signs are proved for all these parameters."

    def failure() -> sp.Basic | None:
        if not scope.strata:
            return None
        conditions = _hurwitz_conditions(scope, scope.strata[0])
        return (
            sp.And(*(c > 0 for c in conditions))
            if word == "unstable"
            else sp.Or(*(c < 0 for c in conditions))
        )

    if word == "globally-stable" and scope.place == "disease-free":
        try:
            return _decided(scope, proof, objection, lambda: None)
        except NotDerived:
            if found := Scope(reading, "endemic").find(objection, sp.true):
                return Verdict(claim, "refuted", found[1], counterexample=found[0])
            raise
    return _decided(scope, proof, objection, failure)


def existence(reading: Reading) -> Verdict:
    claim, scope = reading.claim, Scope(reading, str(reading.claim.at))
    if not str(claim.printed).isdecimal():
        raise InputError(f"cannot use {claim.printed!r}", remedy='Give a count, such as "1".')
    count = int(claim.printed)
    scope.domain = reading.domain

    def counted(values: Values) -> tuple[float, bool]:
        outcome = scope.outcome(values)
        points = [point for point in outcome.equilibria if point.kind == claim.at]
        return float("inf") if any(point.in_continuum for point in points) else len(points), outcome.complete

    def objection(values: Values) -> str | None:
        found, complete = counted(values)
        if found > count or (complete and found < count):
            return f"At these values their number is {'infinite' if found == float('inf') else found}."
        return None

    if claim.scenario is not None:
        values = scope.scenario_values()
        if reason := objection(values):
            return Verdict(claim, "refuted", reason, counterexample=values)
        if counted(values) == (count, True):
            return Verdict(claim, "holds", "All equilibria of this scenario were isolated exactly.")
        raise NotDerived("the list of equilibria is not certified to be complete")

    def proof() -> str:
        if claim.at == "endemic" and count == 0 and scope.proves(sp.false):
            return "The equations contradict each other wherever an infected state is positive."
        found = reading.result.endemic if claim.at == "endemic" else reading.result.disease_free
        named = Equilibrium("endemic", {}, names=found.names)
        if not all(prove(named.written_out(proviso), scope.domain) for proviso in found.provisos):
            return ""
        counts = [_count(scope, point) for point in found.points if point.kind == claim.at]
        return "By the conditions of each equilibrium and Descartes' rule of signs." * (
            None not in counts and sum(filter(None, counts)) == count
        )

    if claim.at == "endemic" and count == 0:
        with suppress(NotDerived):
            if found := scope.find(objection, sp.true):
                return Verdict(claim, "refuted", found[1], counterexample=found[0])
    return _decided(scope, proof, objection, lambda: sp.true)


def _count(scope: Scope, point: Equilibrium) -> int | None:
    """How many equilibria these formulas give, if that is proved to be the same for all parameters."""
    domain = scope.domain if point.unknown is None else scope.domain.letting([point.unknown], POSITIVE)
    exists = sp.And(*map(point.written_out, point.conditions))
    if point.equation is not None:
        domain = (
            domain.given(sp.Eq(point.written_out(point.equation), 0, evaluate=False))
            if point.conditions
            else domain
        )
    if not prove(exists, domain):
        return 0 if prove(negation(exists), domain) else None
    if point.unknown is None:
        return None if point.free else 1
    coefficients = [point.written_out(c) for c in point.coefficients]
    # With R0 as one more variable, a long formula for it need not be expanded.
    named = {point.names[R0]: R0} if R0 in point.names else {}
    short = Domain(scope.domain.ranges, tuple(c.xreplace(named) for c in scope.domain.conditions)).letting(
        [R0], NONNEGATIVE
    )
    others = replace(point, names={name: value for name, value in point.names.items() if name != R0})

    def sign(c: sp.Expr) -> int:
        attempts = ((others.written_out(c), short), (point.written_out(c), scope.domain))
        return next((s for f, where in attempts for s in (1, -1) if prove(s * f > 0, where, 100)), 0)

    if len(coefficients) == 3 and sign(point.coefficients[0]) * sign(point.coefficients[2]) == -1:
        return 1
    signs = list(map(sign, point.coefficients))
    if not signs or not all(signs):
        return None
    changes = sum(a != b for a, b in pairwise(signs))
    if changes == 2 and len(signs) == 3:
        a, b, c = coefficients
        return next(
            (n for n, s in ((2, 1), (0, -1)) if prove(s * (b**2 - 4 * a * c) > 0, scope.domain)), None
        )
    return changes if changes < 2 else None


def bifurcation(reading: Reading) -> Verdict:
    """By the sign of the coefficient a of Castillo-Chavez and Song (2004), at R0 = 1."""
    word, result = _word(reading, ("forward", "backward")), reading.result
    if reading.claim.scenario is not None:
        raise NotDerived("the direction as one parameter of a scenario varies is not derived")
    a = bifurcation_coefficient(result)
    reading.domain = reading.domain.given(sp.Eq(result.r0, 1, evaluate=False))
    scope, sign = Scope(reading, "reference"), 1 if word == "backward" else -1
    other = "forward" if word == "backward" else "backward"
    proof = f"Castillo-Chavez and Song's a is {'positive' if sign > 0 else 'negative'} wherever R0 = 1."
    objection = _violation(
        scope, sp.Ge(sign * a, 0, evaluate=False), f"R0 = 1 and the bifurcation is {other}"
    )
    return _decided(scope, lambda: proof * scope.proves(sign * a > 0), objection, lambda: sign * a < 0)


BY_KIND: dict[str, Callable[[Reading], Verdict]] = {
    judge.__name__: judge for judge in (stability, existence, inequality, lyapunov, dulac, bifurcation)
}
