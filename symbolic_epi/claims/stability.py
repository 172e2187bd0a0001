"""Claims of stability, and of the direction in which it is lost at R0 = 1."""

from contextlib import suppress

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.linear import blocks, characteristic
from symbolic_epi.algebra.search import Values
from symbolic_epi.analysis.bifurcation import bifurcation_coefficient
from symbolic_epi.analysis.linearization import without_laws
from symbolic_epi.analysis.results import SteadyState
from symbolic_epi.analysis.strata import Stratum
from symbolic_epi.claims.global_stability import global_proof
from symbolic_epi.claims.reading import Reading
from symbolic_epi.claims.scope import Scope
from symbolic_epi.claims.statements import decided, printed_word, violation
from symbolic_epi.claims.verdict import Verdict
from symbolic_epi.errors import NotDerived

MAX_BLOCK = 5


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
    word = printed_word(reading, ("stable", "unstable", "globally-stable"))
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
            return decided(scope, proof, objection, lambda: None)
        except NotDerived:
            if found := Scope(reading, "endemic").find(objection, sp.true):
                return Verdict(claim, "refuted", found[1], counterexample=found[0])
            raise
    return decided(scope, proof, objection, failure)


def bifurcation(reading: Reading) -> Verdict:
    """By the sign of the coefficient a of Castillo-Chavez and Song (2004), at R0 = 1."""
    word, result = printed_word(reading, ("forward", "backward")), reading.result
    if reading.claim.scenario is not None:
        raise NotDerived("the direction as one parameter of a scenario varies is not derived")
    a = bifurcation_coefficient(result)
    reading.domain = reading.domain.given(sp.Eq(result.r0, 1, evaluate=False))
    scope, sign = Scope(reading, "reference"), 1 if word == "backward" else -1
    other = "forward" if word == "backward" else "backward"
    proof = f"Castillo-Chavez and Song's a is {'positive' if sign > 0 else 'negative'} wherever R0 = 1."
    objection = violation(scope, sp.Ge(sign * a, 0, evaluate=False), f"R0 = 1 and the bifurcation is {other}")
    return decided(scope, lambda: proof * scope.proves(sign * a > 0), objection, lambda: sign * a < 0)
