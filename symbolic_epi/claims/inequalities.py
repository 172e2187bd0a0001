"""Printed inequalities, and Dulac and Lyapunov functions."""

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.points import Point
from symbolic_epi.algebra.prover import negation
from symbolic_epi.algebra.search import Values
from symbolic_epi.claims.entries import closed
from symbolic_epi.claims.numbers import shown
from symbolic_epi.claims.reading import Reading
from symbolic_epi.claims.scope import Scope
from symbolic_epi.claims.statements import decided, in_scenario, violation
from symbolic_epi.claims.verdict import Verdict
from symbolic_epi.errors import InputError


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
    return decided(
        in_scenario(scope),
        lambda: proof * scope.proves(statement),
        violation(scope, statement, "It is false"),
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

    return decided(scope, proof, objection, lambda: divergence > 0, [multiplier])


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
            violation(scope, s, w)
            for s, w in zip(signs, ("It is negative", "Its derivative is positive"), strict=True)
        )
        return (negative(values) or rising(values)) if points else None

    return decided(scope, proof, objection, lambda: negation(sp.And(*signs)), [function])
