"""Claims about the number of equilibria."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from symbolic_epi.algebra.domain import NONNEGATIVE, POSITIVE, Domain
from symbolic_epi.algebra.prover import negation, prove
from symbolic_epi.algebra.search import Values
from symbolic_epi.analysis.results import R0, Equilibrium
from symbolic_epi.claims.reading import Reading
from symbolic_epi.claims.scope import Scope
from symbolic_epi.claims.statements import decided
from symbolic_epi.claims.verdict import Verdict
from symbolic_epi.errors import InputError, NotDerived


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
    return decided(scope, proof, objection, lambda: sp.true)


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
