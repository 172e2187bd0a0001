"""Why a result that is false of the printed equations may be meant of less, or of something else."""

from collections.abc import Mapping
from functools import partial

import sympy as sp

from symbolic_epi.claims.verdict import Difference
from symbolic_epi.manuscript.abbreviations import ENDEMIC
from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.finders.at_equilibrium import AtEquilibrium
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.finders.thresholds import UNNAMED, Threshold
from symbolic_epi.manuscript.generality import new_words
from symbolic_epi.manuscript.names import R0_NAMES
from symbolic_epi.manuscript.paper import Paper
from symbolic_epi.manuscript.rest import Rest
from symbolic_epi.manuscript.steps.cases import Case
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.review.settling import Settled, is_wrong_sign
from symbolic_epi.review.special_cases import doubt_about_formulas, doubt_about_relation, doubt_without_test
from symbolic_epi.review.steps.assertions import Equal
from symbolic_epi.review.steps.bench import Frame


def doubt_about_scope(result: Result, settled: Mapping[Result, Settled], paper: Paper) -> str:
    """For a refuted formula. Numbers and theorems have doubts of their own."""
    outcome = settled[result]
    question, system = outcome.reading.question, outcome.reading.system
    if outcome.verdict.verdict != "refuted" or question.values is not None or question.r0 is not None:
        return ""
    if paper.conditions[system].commented(result.statement) or is_wrong_sign(outcome.verdict):
        return ""
    # The special case may be that of another point than the one which comes nearest in general.
    at_points = {own.verdict.claim.at: own for own in (*reversed(outcome.others), outcome)}
    doubts = (_doubt_by_algebra(result, own, paper) for own in at_points.values())
    beside = _doubt_beside_right_one(result, settled) or _doubt_beside_whole_number(result, settled)
    return next(filter(None, doubts), "") or beside


def _doubt_beside_whole_number(result: Result, settled: Mapping[Result, Settled]) -> str:
    """Where the model's own number has another name, R0 is usually that of a simpler model."""
    if not isinstance(result, Threshold) or result.name not in R0_NAMES:
        return ""
    for other, right in settled.items():
        reading = right.reading
        if (
            isinstance(other, Threshold)
            and other.name not in (*R0_NAMES, UNNAMED)
            and not number_in(other.formula)
        ):
            is_whole = not reading.assuming and reading.system is settled[result].reading.system
            if is_whole and right.verdict.verdict == "holds":
                return f"{other.name} is the number of the whole model, so this may be that of a simpler one"
    return ""


def _doubt_by_algebra(result: Result, outcome: Settled, paper: Paper) -> str:
    system, verdict, statement = outcome.reading.system, outcome.verdict, result.statement
    meaning = outcome.reading.question.meaning

    def written(formula: sp.Expr) -> sp.Expr:
        return system.equations.expand(meaning.written_out(formula))

    differences = [d for d in verdict.differences if d.printed is not None]
    if not differences:
        return ""
    printed = tuple(written(d.printed) for d in differences)
    if verdict.claim.at == ENDEMIC and sp.Tuple(*printed).has(*system.states):
        sides = [_subject(d, outcome) for d in differences]
        if None not in sides:
            claim = Equal(printed, tuple(map(written, sides)))
            at_rest = Case(Rest(system).equations(ENDEMIC, ""))
            holds_in = partial(Frame(paper, system).holds_in, claim, at_rest)
            return doubt_about_relation(statement, system, set(system.equations.parameters), holds_in)
    if any(d.derived is None for d in differences):
        return doubt_without_test(statement, system)
    pairs = [(own, written(d.derived)) for own, d in zip(printed, differences, strict=True)]
    # The manuscript's R0 may be the square of the derived one throughout, or its root.
    powers = (1, 2, sp.S.Half) if verdict.claim.of == "R0" else (1,)
    doubts = (doubt_about_formulas(statement, system, [(a, b**n) for a, b in pairs]) for n in powers)
    return next(filter(None, doubts), "")


def _subject(difference: Difference, outcome: Settled) -> sp.Expr | None:
    """What the printed entry is said to equal, in terms of the states."""
    if outcome.verdict.claim.of == "equilibrium":
        return sp.Symbol(difference.entry)
    values = outcome.reading.question.meaning.values
    if outcome.verdict.claim.of == "value" and len(values) == 2:
        return values[0]
    return difference.derived


def _doubt_beside_right_one(result: Result, settled: Mapping[Result, Settled]) -> str:
    """An author who prints the right formula has a reason for another, and new words may give it."""
    outcome = settled[result]
    system = outcome.reading.system
    document = system.document
    has_several = system.has_boundaries and outcome.verdict.claim.at == ENDEMIC
    if has_several or says("recalling", document.lead(result.statement)):
        return ""
    for other, right in settled.items():
        is_right = right.verdict.verdict == "holds" and right.reading.question.values is None
        is_apart = other.start not in document.sentence(result.statement)
        if is_right and is_apart and right.reading.system is system and _is_same(result, outcome, right):
            words, line = new_words(result.statement, system), document.place(other.start).line
            return (
                f"it is right in line {line}, and the words '{words}' may change the model" if words else ""
            )
    return ""


def _is_same(result: Result, outcome: Settled, other: Settled) -> bool:
    """Whether the two give the same quantity."""
    one, two = (own.reading.question.shown or own.verdict.claim for own in (outcome, other))
    is_anywhere = isinstance(result, AtEquilibrium) and not result.is_outright
    if (one.of, one.expression) != (two.of, two.expression) or (one.at != two.at and not is_anywhere):
        return False
    if isinstance(one.printed, dict) and isinstance(two.printed, dict):
        return one.printed.keys() <= two.printed.keys() and (one.at == two.at or two.at == ENDEMIC)
    return not isinstance(one.printed, list) or len(one.printed) == len(two.printed)
