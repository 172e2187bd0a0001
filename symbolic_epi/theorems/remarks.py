"""What a theorem adds to its verdict: the points of an example, a fold, a Hopf bifurcation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_epi.algebra.hurwitz import hurwitz_determinant
from symbolic_epi.algebra.relations import compared
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import R0, Formulas, Outcome
from symbolic_epi.budget import within_budget
from symbolic_epi.claims.parsed_claim import ParsedClaim
from symbolic_epi.claims.points import outcome
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.methods.lemmas.characteristic import characteristic_factors
from symbolic_epi.methods.lemmas.root_counts import coefficient_sign, coefficients_step, formula_steps
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import AT_ONE, BELOW, Step, Steps, Table, named
from symbolic_epi.model import Claim, Scenario
from symbolic_epi.notation.phrase import pointer, say, say_again
from symbolic_epi.notation.references import cite
from symbolic_epi.theorems.folds import endemic_points, folds, transmission_parameter


def scope_of(result: Analysis, at: str, when: str) -> Scope:
    return ParsedClaim(result, Claim("R0", "R0", when=when)).scope(at)


def optional(result: Analysis, work: Callable[[], Steps]) -> Steps:
    """No steps where they cannot be derived."""
    with suppress(NotDerived, InputError):
        return within_budget(result.budget / 3, work)
    return ()


def _outcome(result: Analysis, values: Formulas) -> Outcome:
    known = {p: value for p, value in values.items() if p in result.model.parameters}
    if len(known) == len(values):
        return result.scenario(Scenario(known))
    return outcome(scope_of(result, "endemic", "R0 > 0"), dict(values))


def two_or_none(result: Analysis) -> Steps:
    """Where every positive root of one quadratic gives an endemic point."""
    found, scope = result.endemic, scope_of(result, "endemic", "R0 < 1")
    if found.provisos or len(found.points) != 1 or len(found.points[0].coefficients) != 3:
        return ()
    (point,) = found.points
    ends = [coefficient_sign(scope, point, power, (">",)) for power in (2, 0)]
    if None in ends:
        return ()
    q0, q1, q2 = (named(f"q_{n}") for n in range(3))
    gap = q1**2, 4 * q2 * q0
    general = say("In general, suppose that {below}, and consider the endemic equilibria.", below=BELOW)
    words = (
        "So there are two if {slope} and {apart}. They merge at the fold {fold}, and otherwise there is none."
    )
    count = say(words, slope=compared(q1, "<"), apart=sp.Gt(*gap), fold=sp.Eq(*gap, evaluate=False))
    steps = [
        Step(general, lemma=formula_steps(point), recalls="eq:endemic-1"),
        replace(coefficients_step(point, [end for end in ends if end]), r0=scope.r0),
        Step(count),
    ]
    if not (scale := point.coefficients[2] / (1 - R0)).has(R0):
        critical = named("R_c")
        words = "The second inequality is the same as {above}, where"
        above = sp.Gt(R0, critical, evaluate=False)
        steps.append(Step(say(words, above=above), [(critical, 1 - q1**2 / (4 * q2 * scale))]))
        words = "This threshold itself depends on the parameters. A fold lies where R0 equals it."
        steps.append(Step(say(words)))
    return tuple(steps)


def backward_condition(result: Analysis) -> sp.Rel | None:
    """The inequality, if it is in the model's own parameters and needs no proviso."""
    with suppress(NotDerived):
        counts = result.endemic_counts
        if isinstance(counts.backward, sp.Rel) and not counts.names and not counts.provisos:
            return counts.backward
    return None


def direction_step(result: Analysis, condition: sp.Rel) -> Step:
    q0, q1 = named("q_0"), named("q_1")
    formulas = pointer("eq:endemic-1", say("The formulas {n}", n=""), say("The formulas above"))
    words = (
        "It remains to verify the inequality. {formulas} give an endemic equilibrium at each positive root "
        "of their polynomial, whose constant term {constant} vanishes at {one} and changes sign there. "
        "Nearby, one root is close to {root}. It is positive on the side {below} if {condition}, and on the "
        "other side if the reverse inequality holds."
    )
    values = {"constant": q0, "one": AT_ONE, "root": -q0 / q1, "below": BELOW, "condition": condition}
    return Step(
        say(words, formulas=formulas, **values),
        recalls=formulas.label,
        lemma=formula_steps(result.endemic.points[0]),
    )


def example_steps(result: Analysis, values: Formulas, key: str) -> Steps:
    found = _outcome(result, values)
    steps = [] if found.r0 is None else [Step(say("They give {r0}.", r0={R0: found.r0}))]
    if points := endemic_points(found):
        rows: list[list[Any]] = [[x, *(point.state[x] for point in points)] for x in points[0].state]
        rows.append([say("stability"), *(say_again(point.stability or "not decided") for point in points)])
        head = [
            say("compartment"),
            *(say("equilibrium {n}", n=f"({chr(ord('a') + n)})") for n in range(len(points))),
        ]
        table = Table(f"tab:equilibria-{key}", say("The endemic equilibria in the example."), head, rows)
        where = pointer(table.label, say("Table {n}", n=""), say("The following table"))
        steps.append(Step(say("{table} lists the endemic equilibria.", table=where), table=table))
    return tuple(steps)


def absent_where_unstable(result: Analysis, values: Formulas) -> list[sp.Symbol]:
    """The states that the first unstable endemic point lacks, unless an unstable one has all of them."""
    with suppress(NotDerived, InputError):
        points = [p for p in endemic_points(_outcome(result, values)) if p.stability == "unstable"]
        absent = [[x for x in result.dynamics.states if p.state[x] == 0] for p in points]
        return absent[0] if absent and all(absent) else []
    return []


def hopf_steps(result: Analysis, values: Formulas) -> Steps:
    points, scope = endemic_points(_outcome(result, values)), scope_of(result, "endemic", "R0 > 1")
    # An odd number of eigenvalues on the right is a saddle, which a fold makes, not a Hopf bifurcation.
    inside = (point for point in points if all(point.state[x] > 0 for x in scope.dynamics.states))
    spirals = [
        point for point in inside if sum(z.real > 0 < abs(z.imag) for z in point.eigenvalues) in (2, 4)
    ]
    if not spirals or scope.strata[0].values:
        return ()
    factor = max(characteristic_factors(scope, scope.strata[0]), key=lambda factor: len(factor.states))
    if (degree := len(factor.states)) < 2:
        return ()
    steps = list(factor.steps(scope))
    if len(points) > 1:
        words = "The equilibrium with {state} has the complex eigenvalue {z}, so we consider that one."
        z = max((z for z in spirals[0].eigenvalues if z.imag > 0), key=lambda z: z.real)
        steps.insert(0, Step(say(words, state=dict(spirals[0].state), z=z)))
    zero = hurwitz_determinant(factor.names, degree - 1)
    if degree > 3:
        zero, rows = named(f"Delta_{degree - 1}"), [(named(f"Delta_{degree - 1}"), zero)]
        steps.append(Step(say("The last Hurwitz determinant but one is"), rows))
    words = (
        "A pair of its roots crosses the imaginary axis, in a Hopf bifurcation, where {zero} "
        "changes sign while {last} and the lower Hurwitz determinants are positive {work}."
    )
    if degree == 2:
        words = (
            "Its roots cross the imaginary axis, in a Hopf bifurcation, where {zero} changes sign while "
            "{last} is positive {work}."
        )
    crossing = say(words, zero=zero, last=factor.names[-1], work=cite("liu1994"))
    return *steps, Step(crossing, cites=("liu1994",))


def fold_steps(result: Analysis, values: Formulas) -> Steps:
    p = transmission_parameter(result)
    turns = [turn for turn in folds(result, Scenario(values), p) if (turn[1].r0 or 1) < 1]
    if not turns:
        return ()
    value, at_fold = min(turns, key=lambda turn: turn[1].r0 or 1)
    words = "As {p} falls from there, endemic equilibria remain down to a fold at {value}, where {r0}."
    return (
        Step(say(words, p=p, value={p: float(f"{float(value):.4g}")}, r0={R0: float(f"{at_fold.r0:.3g}")})),
    )
