"""Which theorems are posed, and how their verdicts read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symbolic_epi.algebra.forms import tidy
from symbolic_epi.algebra.relations import compared, in_two_sides
from symbolic_epi.analysis import Analysis, analyze
from symbolic_epi.analysis.bifurcation import centre_manifold
from symbolic_epi.analysis.delays import conserved_sum
from symbolic_epi.analysis.derivation import r0_assumptions
from symbolic_epi.analysis.results import R0
from symbolic_epi.analysis.structure import weighted_sum
from symbolic_epi.budget import DEFAULT_SECONDS
from symbolic_epi.claims import Verdict, check
from symbolic_epi.claims.judge import judge_claim
from symbolic_epi.errors import InputError
from symbolic_epi.methods.centre_manifold import CENTRE_MANIFOLD, A, coefficient_steps
from symbolic_epi.methods.proof import Obligation
from symbolic_epi.methods.steps import ABOVE, AT_ONE, BELOW, Step, Steps, on_its_own
from symbolic_epi.methods.threshold import BY_THRESHOLD
from symbolic_epi.model import Claim, Model
from symbolic_epi.notation.phrase import joined, say
from symbolic_epi.theorems.boundaries import boundary_theorems, interior_theorem
from symbolic_epi.theorems.examples import values_steps, without_scenario
from symbolic_epi.theorems.outbreak import moot_questions, outbreak_theorems
from symbolic_epi.theorems.partial import near_threshold, special_case
from symbolic_epi.theorems.remarks import (
    absent_where_unstable,
    backward_condition,
    direction_step,
    example_steps,
    fold_steps,
    hopf_steps,
    optional,
    two_or_none,
)
from symbolic_epi.theorems.theorem import Theorem, Theorems
from symbolic_epi.theorems.threshold import threshold_theorem

MAX_STATES = 16
UP_TO = sp.Le(R0, 1, evaluate=False)
CLAIMS = {
    "count-above": Claim("existence", "1", at="endemic", when="R0 > 1"),
    "count-below": Claim("existence", "0", at="endemic", when="R0 < 1"),
    "endemic-stability": Claim("stability", "stable", at="endemic", when="R0 > 1"),
    "bifurcation": Claim("bifurcation", "forward"),
    "global-disease-free": Claim("stability", "globally-stable", at="disease-free", when="R0 < 1"),
    "global-endemic": Claim("stability", "globally-stable", at="endemic", when="R0 > 1"),
}


def state_theorems(model: Model | Analysis, *, budget: float = DEFAULT_SECONDS) -> tuple[Theorem, ...]:
    """States the theorems that a paper would, and tries to prove each.

    Args:
        model: A model, or its analysis, whose results and budget are then used.
        budget: The processor time, in seconds, that each theorem may take.

    Returns:
        The threshold, the number and stability of endemic equilibria, the bifurcation and global stability.
        With several infections, also the stability of each one's own equilibrium.

    Example:
        >>> from symbolic_epi import load
        >>> state_theorems(load("hiv-seropositive"))[1]
        <count-above: proved. If R0 > 1, there is exactly one endemic equilibrium.>
    """
    result = analyze(model, budget) if isinstance(model, Model) else model
    stated = (replace(theorem, model=result.model) for theorem in _stated(result))
    return result.memo.keep("theorems", lambda: Theorems(stated))


def _stated(result: Analysis) -> Iterator[Theorem]:
    """Where R0 has a meaning only under some conditions, the theorems assume them, as an author would."""
    model, inner = result.model, None
    if model.kind == "ode" and (needs := r0_assumptions(result)):
        # A scenario may lie outside them.
        with suppress(InputError):
            inner = analyze(model.replace(assume=[*model.assume, *needs], claims=()), result.budget)
    for theorem in _theorems(inner or result):
        stated = _with_hypotheses(inner or result, theorem)
        yield _assuming(stated, needs) if inner else stated


def _assuming(theorem: Theorem, conditions: list[sp.Basic]) -> Theorem:
    """Its proof is about a narrower model than the rest of a report."""
    opening = say("Assume that {conditions}.", conditions=list(map(in_two_sides, conditions)))
    statement = theorem.statement if theorem.status == "example" else joined([opening, theorem.statement])
    partial = theorem.partial and _assuming(theorem.partial, conditions)
    return replace(theorem, statement=statement, steps=on_its_own(theorem.steps), partial=partial)


def _with_hypotheses(result: Analysis, theorem: Theorem) -> Theorem:
    """Every proof assumes that the disease-free equilibrium exists, and fixes the conserved totals."""
    if theorem.status == "example" or result.model.kind in ("seasonal", "controlled"):
        return theorem
    point, dynamics, steps = result.reference.point, result.dynamics, theorem.steps
    totals = [conserved_sum(dynamics, weighted_sum(law)) for law in dynamics.laws]
    sizes = [sp.Eq(f, tidy(point.written_out(f.xreplace(point.state))), evaluate=False) for f in totals]
    if not (conditions := [*map(in_two_sides, point.existence), *sizes]):
        return theorem
    if sizes and theorem.status == "proved" and not result.model.delayed:
        words = (
            "We eliminate {states} by the conserved totals, and take the Jacobian of the remaining equations."
        )
        eliminated = [x for x in dynamics.states if x not in dynamics.reduced_jacobian[1]]
        openings = {
            "threshold": say(words, states=eliminated),
            "bifurcation": say("We consider only the solutions with these conserved totals."),
        }
        steps = (Step(openings[theorem.key]), *steps) if theorem.key in openings else steps
    statement = joined([say("Let {conditions}.", conditions=conditions), theorem.statement])
    partial = theorem.partial and _with_hypotheses(result, theorem.partial)
    return replace(theorem, statement=statement, steps=steps, partial=partial)


def _theorems(result: Analysis) -> Iterator[Theorem]:
    if result.model.kind == "seasonal":
        words = (
            "The periodic disease-free solution is locally asymptotically stable if {below}, "
            "and unstable if {above}."
        )
        yield _threshold_by_claims(result, words)
        return
    result.reproduction  # noqa: B018  Without R0 there is nothing to state, and this says why.
    if result.model.kind == "controlled":
        yield from state_theorems(result.plain)
        return
    if not result.dynamics.is_ordinary:
        yield from _beyond_ordinary(result)
        return
    outbreak = list(outbreak_theorems(result))
    moot = moot_questions(result, outbreak)
    yield from (replace(theorem, is_moot=theorem.key in moot) for theorem in _classical(result))
    yield from outbreak


def _classical(result: Analysis) -> Iterator[Theorem]:
    yield threshold_theorem(result)
    if len(result.dynamics.states) > MAX_STATES:
        words = "Theorems about endemic equilibria are not attempted for models of more than {n} states."
        yield from (_global_free(result), Theorem("endemic", "open", say(words, n=MAX_STATES)))
        return
    above, below = _count_above(result), _count_below(result)
    local, bifurcation = _endemic_stability(result), _bifurcation(result)
    theorems = [above, below, local, bifurcation]
    if below.status != "example":
        theorems.append(_global_free(result))
    if "example" not in (above.status, local.status):
        theorems.append(_global_endemic(result))
    yield from (_with_partial(result, theorem, bifurcation) for theorem in theorems)
    yield from boundary_theorems(result)
    if local.status == "example" and absent_where_unstable(result, local.example):
        yield from interior_theorem(result)


def _beyond_ordinary(result: Analysis) -> Iterator[Theorem]:
    """The equilibria are those of the plain equations. Their stability is for the judges of the kind."""
    is_small = len(result.dynamics.states) <= MAX_STATES
    words = (
        "The disease-free equilibrium is locally asymptotically stable if {below}, and unstable if {above}."
    )
    yield _threshold_by_claims(result, words)
    if is_small:
        yield from (_count_above(result), _count_below(result), _endemic_stability(result))


def _threshold_by_claims(result: Analysis, words: str) -> Theorem:
    statement, proofs, obligations = say(words, below=BELOW, above=ABOVE), list[Steps](), list[Obligation]()
    for word, when in (("stable", "R0 < 1"), ("unstable", "R0 > 1")):
        claim = Claim("stability", word, at="disease-free", when=when)
        verdict = judge_claim(result, claim, result.budget, seeks_counterexample=bool(result.model.delayed))
        if verdict.verdict == "refuted" and word == "stable":
            words = "The disease-free equilibrium need not be asymptotically stable although {below}."
            return _by_example(result, "threshold", say(words, below=BELOW), verdict)
        if verdict.verdict != "holds":
            return _open("threshold", statement, verdict)
        proofs.append(verdict.proof)
        obligations += verdict.obligations
    return Theorem(
        "threshold",
        "proved",
        statement,
        _both_sides(result, *proofs),
        method=verdict.method,
        obligations=tuple(obligations),
    )


def _both_sides(result: Analysis, below: Steps, above: Steps) -> Steps:
    """The hypotheses of the threshold theorem for the ordinary equations are verified once."""
    if len(below) == len(above) and not any(map(_differs, below, above)):
        return below
    steps = (
        Step(say("Let {conditions}.", conditions=BELOW)),
        *below,
        Step(say("Let {conditions}.", conditions=ABOVE)),
        *above,
    )
    if (
        all(step.words != BY_THRESHOLD for step in steps)
        or (plain := threshold_theorem(result.plain)).status != "proved"
    ):
        return steps
    words = "First consider the ordinary equations, with no delay and derivatives of order 1."
    recalled = say("For the ordinary equations, that was shown above.")
    steps = tuple(replace(step, words=recalled) if step.words == BY_THRESHOLD else step for step in steps)
    return Step(say(words)), *on_its_own(plain.steps), *steps


def _differs(step: Step, other: Step) -> bool:
    """On which side of 1 R0 lies is assumed, and no part of the argument."""
    own, others = ([s for s, _ in one.signs if s not in (BELOW, ABOVE)] for one in (step, other))
    return (step.words, step.shown, own) != (other.words, other.shown, others)


def _with_partial(result: Analysis, theorem: Theorem, bifurcation: Theorem) -> Theorem:
    if theorem.status != "open":
        return theorem
    partial = special_case(result, theorem, CLAIMS[theorem.key])
    if partial is None and theorem.key in ("count-above", "endemic-stability"):
        partial = near_threshold(theorem, bifurcation)
    return replace(theorem, partial=partial)


def _judged(result: Analysis, key: str) -> Verdict:
    return check(result, CLAIMS[key])[0]


def _proved(key: str, statement: str, verdict: Verdict) -> Theorem:
    return Theorem(
        key, "proved", statement, verdict.proof, method=verdict.method, obligations=verdict.obligations
    )


def _open(key: str, statement: str, verdict: Verdict) -> Theorem:
    return Theorem(key, "open", statement, (Step(verdict.reason),), failures=verdict.failures)


def _count_above(result: Analysis) -> Theorem:
    verdict = _judged(result, "count-above")
    if verdict.verdict == "refuted":
        statement = say("There need not be exactly one endemic equilibrium although {above}.", above=ABOVE)
        return _by_example(result, "count-above", statement, verdict)
    statement = say("If {above}, there is exactly one endemic equilibrium.", above=ABOVE)
    if verdict.verdict == "holds":
        return _proved("count-above", statement, verdict)
    return _open("count-above", statement, verdict)


def _count_below(result: Analysis) -> Theorem:
    words = "If {below}, there is no endemic equilibrium."
    verdict = _judged(result, "count-below")
    if verdict.verdict == "refuted":
        statement = say("There can be endemic equilibria although {below}.", below=BELOW)
        return _by_example(
            result, "count-below", statement, verdict, optional(result, lambda: two_or_none(result))
        )
    if verdict.verdict != "holds":
        return _open("count-below", say(words, below=BELOW), verdict)
    return _proved("count-below", say(words, below=BELOW), verdict)


def _by_example(result: Analysis, key: str, statement: str, verdict: Verdict, more: Steps = ()) -> Theorem:
    steps = optional(result, lambda: example_steps(result, verdict.counterexample, key))
    steps = (
        *values_steps(result.model, verdict.counterexample, key),
        *steps,
        Step(without_scenario(verdict.reason)),
    )
    return Theorem(key, "example", statement, (*steps, *more), verdict.counterexample)


def _endemic_stability(result: Analysis) -> Theorem:
    verdict = _judged(result, "endemic-stability")
    if verdict.verdict == "refuted":
        statement = say("An endemic equilibrium can be unstable although {above}.", above=ABOVE)
        if absent := absent_where_unstable(result, verdict.counterexample):
            words = "An endemic equilibrium without {absent} can be unstable although {above}."
            statement = say(words, absent=absent, above=ABOVE)
        return _by_example(
            result,
            "endemic-stability",
            statement,
            verdict,
            optional(result, lambda: hopf_steps(result, verdict.counterexample))
            if result.dynamics.is_ordinary
            else (),
        )
    statement = say("If {above}, every endemic equilibrium is locally asymptotically stable.", above=ABOVE)
    if verdict.verdict == "holds":
        return _proved("endemic-stability", statement, verdict)
    return _open("endemic-stability", statement, verdict)


def _bifurcation(result: Analysis) -> Theorem:
    verdict = _judged(result, "bifurcation")
    forward = say("The system undergoes a forward bifurcation at {one}.", one=AT_ONE)
    if verdict.verdict == "holds":
        return _proved("bifurcation", forward, verdict)
    if verdict.verdict != "refuted":
        return _open("bifurcation", forward, verdict)
    steps = optional(result, lambda: coefficient_steps(result, centre_manifold(result, result.model.domain)))
    if not steps:
        return Theorem(
            "bifurcation",
            "example",
            say("The bifurcation at {one} can be backward.", one=AT_ONE),
            (
                *values_steps(result.model, verdict.counterexample, "bifurcation"),
                Step(without_scenario(verdict.reason)),
            ),
            verdict.counterexample,
        )
    there = say(
        "At these values {one} and {positive}, so the bifurcation is backward.",
        one=AT_ONE,
        positive=compared(A, ">"),
    )
    example = (*values_steps(result.model, verdict.counterexample, "bifurcation"), Step(there))
    fold = optional(result, lambda: fold_steps(result, verdict.counterexample))
    statement = say("For some values of the parameters, the bifurcation at {one} is backward.", one=AT_ONE)
    if (condition := backward_condition(result)) is not None:
        words = (
            "It is backward if {condition} at that threshold, and forward if the reverse inequality holds "
            "there."
        )
        statement = joined([statement, say(words, condition=condition)])
        fold += (direction_step(result, condition),)
    return Theorem(
        "bifurcation",
        "proved",
        statement,
        (*steps, *example, *fold),
        verdict.counterexample,
        CENTRE_MANIFOLD.name,
    )


def _globally(result: Analysis, key: str, words: str, sides: dict[str, sp.Basic]) -> Theorem:
    """On the first of these sides of the threshold for which a proof is found."""
    for when, side in sides.items():
        claim = replace(CLAIMS[key], when=when)
        verdict = judge_claim(result, claim, result.budget / 2, seeks_counterexample=False)
        if verdict.verdict == "holds":
            return _proved(key, say(words, side=side), verdict)
    if not verdict.failures:
        return _open(key, say(words, side=side), verdict)
    tried = say("Neither a Lyapunov function nor a reduction to the plane gave a proof.")
    return Theorem(key, "open", say(words, side=side), (Step(tried),), failures=verdict.failures)


def _global_free(result: Analysis) -> Theorem:
    words = "If {side}, the disease-free equilibrium is globally asymptotically stable."
    if len(result.disease_free.points) > 1:
        words = (
            "If {side}, the disease-free equilibrium is globally asymptotically stable among positive "
            "solutions."
        )
    sides = {"R0 <= 1": UP_TO} if len(result.dynamics.states) <= MAX_STATES else {}
    sides["R0 < 1"] = BELOW
    if not result.reference.is_one_of_several:
        return _globally(result, "global-disease-free", words, sides)
    # A claim would be about all disease-free points, and the theorem is about that of R0.
    picked = result.model.replace(disease_free=result.reference.point.state, claims=())
    theorem = _globally(analyze(picked, result.budget), "global-disease-free", words, sides)
    return replace(theorem, steps=on_its_own(theorem.steps))


def _global_endemic(result: Analysis) -> Theorem:
    words = "If {side}, the endemic equilibrium is globally asymptotically stable among positive solutions."
    return _globally(result, "global-endemic", words, {"R0 > 1": ABOVE})
