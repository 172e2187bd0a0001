"""A critical value of a parameter, such as the coverage p_c at which the reproduction number is 1."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.forms import factored
from symbolic_epi.claims.numbers import shown as as_number
from symbolic_epi.claims.verdict import Difference
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.editing import sign_changes
from symbolic_epi.manuscript.names import name_in
from symbolic_epi.manuscript.statements import EQUALS, Statement
from symbolic_epi.manuscript.steps.cases import Case, Subject
from symbolic_epi.manuscript.steps.links import Link, doubt_about_reading
from symbolic_epi.manuscript.steps.premises import shown
from symbolic_epi.manuscript.steps.unfolding import unfoldings
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say
from symbolic_epi.review.steps.assertions import Equal
from symbolic_epi.review.steps.bench import Attempt, Bench, Setting
from symbolic_epi.review.steps.slips import repairs

_MARKED = re.compile(r".+_(?:c|cr|crit|critical|star|min|th)")


def judge_critical_value(bench: Bench, derived: Callable[[System], sp.Expr], statement: Statement) -> None:
    """`derived` gives the R0 of a system. Of a chain, the first formula is judged."""
    if not _MARKED.fullmatch(name := name_in(statement.sides[0]) or ""):
        return
    # Results may be printed before their equations.
    settings = bench.settings(statement)
    setting = next((s for s in settings if s.frame.system and s.is_stated), settings[0])
    if (p := _parameter(name, setting)) is None or not (roots := list(_roots(setting, p, derived))):
        return
    formula = setting.frame.glossary.scalars.formula(statement.sides[1]).value
    claim = Claim("value", shown(formula), expression=f"the value of {p} at which R0 = 1")
    outcome = bench.trial(_attempts(setting, roots, formula, False))
    if outcome.status == "holds" and outcome.attempt:
        reason = say("The reproduction number is 1 at this value, by exact algebra.")
        bench.prove("step", statement, statement.start, claim, outcome.attempt, reason)
    elif outcome.status == "false":
        _refute(bench, claim, formula, partial(_attempts, setting, roots))


def _parameter(name: str, setting: Setting) -> sp.Symbol | None:
    """That of which the statement gives a critical value as a formula."""
    statement, system = setting.around.statement, setting.frame.system
    p = sp.Symbol(name.rpartition("_")[0])
    if not system or not system.infected or p not in system.equations.parameters:
        return None
    is_formula = (
        statement.relations and statement.relations[0] in EQUALS and not number_in(statement.sides[1])
    )
    is_called_so = says("critical", system.document.surroundings(statement, before=1))
    return p if is_formula and is_called_so and sp.Symbol(name) not in setting.frame.symbols else None


def _refute(
    bench: Bench, claim: Claim, formula: sp.Expr, read: Callable[[sp.Expr, bool], Iterator[Attempt]]
) -> None:
    outcome = bench.trial(read(formula, True))
    attempt, sample = outcome.attempt, outcome.sample
    if outcome.status != "false" or not attempt or not sample:
        return
    is_sign = any(bench.trial(read(f, False)).status == "holds" for f in sign_changes(formula))
    if _is_in_doubt(bench, attempt, is_sign):
        return
    statement = attempt.setting.around.statement
    is_outright = _sets_threshold_to_one(bench, statement) and _has_same_symbols(attempt)
    is_slip = is_sign or any(bench.trial(read(f, False)).status == "holds" for f in repairs(formula))
    if (is_outright or is_slip) and not bench.doubt(attempt, is_slip=is_slip):
        assert isinstance(attempt.assertion, Equal)
        (value,), (root,) = attempt.assertion.left, attempt.assertion.right
        difference = Difference("value", formula, root, *(as_number(sample.ball(f)) for f in (value, root)))
        bench.refute(("step", statement, statement.start), claim, outcome, [difference])


def _roots(
    setting: Setting, p: sp.Symbol, derived: Callable[[System], sp.Expr]
) -> Iterator[tuple[sp.Expr, str]]:
    """Where the derived R0, and each of the manuscript's numbers, is 1, if that is a linear equation."""
    glossary, statement = setting.frame.glossary, setting.around.statement
    assert glossary.system is not None
    numbers: list[tuple[sp.Expr, str]] = []
    guessed: list[tuple[sp.Expr, str]] = []
    with suppress(NotDerived):
        r0 = derived(glossary.system)
        # A closed population whose size has no name in the manuscript is one of shares.
        if sizes := r0.free_symbols - glossary.system.equations.parameters:
            of_shares = substitute(r0, dict.fromkeys(sizes, sp.S.One))
            guessed.append((of_shares, "R0 is the derived one, for a population of size 1"))
        (guessed if sizes else numbers).append((r0, "R0 is the derived one"))
    for name in (name for name, own in glossary.entries.items() if any(e.is_threshold for e in own)):
        with suppress(InputError):
            (value,) = next(unfoldings(glossary, statement, [sp.Symbol(name)])).values
            numbers.append((value, f"{name} is as printed"))
    seen = set()
    for number, text in (*numbers, *guessed):
        with suppress(NotDerived):
            line = (Field()(number**2) - 1).numerator.factors()[1] if number.has(p) else []
            for rest, slope in (f.coefficients(p) for f, _ in line if p in f.variables and f.degree(p) == 1):
                root = factored(-rest / slope)
                is_one = not Field()(substitute(number, {p: root}) - 1)
                if is_one and not root.has(p) and root not in seen:
                    seen.add(root)
                    yield root, text


def _attempts(
    setting: Setting, roots: list[tuple[sp.Expr, str]], formula: sp.Expr, with_hints: bool
) -> Iterator[Attempt]:
    for unfolding in unfoldings(setting.frame.glossary, setting.around.statement, [formula]):
        (value,) = unfolding.values
        unfolding.needs_system = True
        for root, text in roots:
            subject = Subject(frozenset(formula.free_symbols), frozenset((value - root).free_symbols))
            for case in setting.around.cases(subject, with_hints):
                yield Attempt(setting, unfolding, case + Case(assuming=(text,)), Equal((value,), (root,)))


def _is_in_doubt(bench: Bench, attempt: Attempt, is_sign: bool) -> bool:
    around = attempt.setting.around
    words = bench.document.surroundings(around.statement, before=2)
    return bool(
        says("other-threshold", words)
        or attempt.unfolding.values[0].free_symbols - attempt.setting.frame.symbols
        or doubt_about_reading(Link(around.statement, 0, 1, "=="), attempt.unfolding, around, is_sign)
    )


def _sets_threshold_to_one(bench: Bench, statement: Statement) -> bool:
    before = bench.document.within(range(bench.document.sentence(statement).start, statement.start))
    names = (name_in(s.sides[0]) for s in before if s.sides[1:] == ("1",) and s.relations[0] in EQUALS)
    return any(name in bench.paper.thresholds for name in names)


def _has_same_symbols(attempt: Attempt) -> bool:
    """One that lacks a parameter may be for a special case."""
    assert isinstance(attempt.assertion, Equal)
    return attempt.assertion.left[0].free_symbols == attempt.assertion.right[0].free_symbols
