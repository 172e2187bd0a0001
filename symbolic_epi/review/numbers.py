"""Judging a printed number at a set of values, and when the values are certain enough to refute it."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, cast

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.structure import closed_populations
from symbolic_epi.claims import Verdict
from symbolic_epi.claims.judge import judge_claim
from symbolic_epi.claims.parsed_claim import ParsedClaim
from symbolic_epi.claims.rounding import RoundedScenario
from symbolic_epi.claims.verdict import Difference, undecided
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.manuscript.cells import value_in
from symbolic_epi.manuscript.finders.quantities import Quantity
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.finders.thresholds import Threshold
from symbolic_epi.manuscript.names import R0_NAMES
from symbolic_epi.manuscript.readings import Reading
from symbolic_epi.manuscript.values import Pointer, ValueSet
from symbolic_epi.model import Claim, Scenario

Judged = tuple[Reading, Verdict]
SHARE = 0.2
"""Of a claim's budget, since a number is tried with several sets of values."""
_COMMON = [sp.Rational(n, 2) for n in range(-2, 3)]
MIN_WITNESSES, MIN_IN_TABLE = 2, 3
CUT_OFF = 0.9
"""Up to this gap, a whole number may have lost its decimals."""
FAR = 0.1
"""Of the largest entry in a column of a Jacobian."""


def judge_number(analysis: Analysis, claim: Claim, reading: Reading, values: ValueSet) -> Verdict:
    """Raises `InputError` if it needs a value that the text does not give."""
    model, given = analysis.model, dict(values.values)
    missing = [p for p in model.parameters if p.name not in given]
    if missing and (needed := [p for p in missing if p in _needs(analysis, claim)]):
        raise _no_value(needed)
    # What the number does not depend on may have any admissible value.
    own = {p.name: given.get(p.name, sp.Rational(3, 7)) for p in model.parameters}
    # Values that the text does not state must fit closely to cast a doubt.
    kind = RoundedScenario if values.is_stated else Scenario
    try:
        model.scenario(scenario := kind(own, _start(analysis, reading, given)))
    except InputError as error:
        verdict = undecided(claim, error.problem)
    else:
        key = (sp.srepr(vars(replace(claim, scenario=None))), values.is_stated, values.values)
        # The engine takes values where a claim has their name, so that the model need not change.
        fixed = replace(claim, scenario=cast(Any, scenario))
        verdict = analysis.memo.keep(key, lambda: _rounded_verdict(analysis, fixed))
    if verdict.verdict == "undecided" and not values.is_stated:
        raise InputError("the values say nothing about it")
    if missing and claim.of == "jacobian":
        verdict = _without_unknown_entries(verdict, analysis, missing)
    counterexample = {p: value for p, value in verdict.counterexample.items() if p not in missing}
    return replace(verdict, claim=claim, counterexample=counterexample)


def _rounded_verdict(analysis: Analysis, claim: Claim) -> Verdict:
    """A claim holds within one unit of its last digit, but nobody who prints 2 means 3."""
    budget = SHARE * analysis.budget
    verdict = judge_claim(analysis, claim, budget)
    if verdict.verdict != "holds" or (printed := _with_tenths(claim.printed)) == claim.printed:
        return verdict
    finer = judge_claim(analysis, replace(claim, printed=printed), budget)
    gap = max((abs(own - derived) for own, derived in map(_sizes, finer.differences)), default=0)
    if gap <= 1 / 2:
        return verdict
    return finer if gap > CUT_OFF else undecided(claim, "it is right only if its decimals were cut off")


def _with_tenths(printed: Any) -> Any:
    """A number of one digit, or each such state of a point, with a decimal."""
    if isinstance(printed, Mapping):
        return {name: _with_tenths(number) for name, number in printed.items()}
    return f"{printed}.0" if re.fullmatch(r"-?[1-9]", str(printed)) else printed


def _no_value(parameters: list[sp.Symbol]) -> InputError:
    return InputError(f"it is a number, and no single value was found for {', '.join(map(str, parameters))}")


def _without_unknown_entries(verdict: Verdict, analysis: Analysis, missing: list[sp.Symbol]) -> Verdict:
    """The entries of a Jacobian that need no missing value can refute it."""
    model = analysis.model
    derived = jacobian(list(model.rates.values()), model.states)
    cells = list(product(range(derived.rows), repeat=2))
    unknown = {str((i + 1, j + 1)) for i, j in cells if derived[i, j].has(*missing)}
    differences = tuple(d for d in verdict.differences if d.entry not in unknown)
    if verdict.verdict != "refuted" or not differences:
        raise _no_value(missing)
    return replace(verdict, differences=differences)


def _start(analysis: Analysis, reading: Reading, given: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """It says how large each closed population is: as its total is given, or as the text starts it."""
    model = analysis.model
    totals = {frozenset(model.expand(name).args): given.get(name.name) for name in model.definitions}
    sizes = {group[0]: totals.get(frozenset(group)) for group in map(list, closed_populations(model.rates))}
    if sizes and None not in sizes.values():
        return {x.name: sizes.get(x, sp.S.Zero) for x in model.states}
    starts = (scenario.initial for scenario in reading.system.parameters.scenarios.values())
    return next((dict(start) for start in starts if start.keys() == {x.name for x in model.states}), {})


def _needs(analysis: Analysis, claim: Claim) -> set[sp.Symbol]:
    """The parameters that the number may depend on."""
    try:
        if claim.of == "value" and claim.at is None:
            return ParsedClaim(analysis, replace(claim, scenario=None)).formula(claim.expression).free_symbols
        if claim.of == "R0":
            return analysis.r0.free_symbols
        if claim.of in ("equilibrium", "jacobian") and claim.at == "disease-free":
            rates = sp.Tuple(*analysis.model.rates.values())
            return rates.xreplace(dict.fromkeys(analysis.model.infected, sp.S.Zero)).free_symbols
    except NotDerived:
        pass
    return set(analysis.model.parameters)


class Number(NamedTuple):
    """A printed number, or a tuple or list of them, as it was judged."""

    result: Result
    values: ValueSet
    verdict: Verdict


def doubt_about_values(result: Result, judged: Mapping[Result, Judged]) -> str:
    """A number is refuted only with values that the text names, or that give the numbers beside it."""
    reading, verdict = judged[result]
    values = reading.question.values
    if values is not None and verdict.verdict == "close":
        # Nearness says little where the text has hinted at other values.
        return "" if isinstance(values.group, tuple) else values.doubt
    if values is None or verdict.verdict != "refuted":
        return ""
    if values.remark:
        return f"the words '{values.remark}' beside it may change another value"
    if result.of == "jacobian":
        return values.doubt if _has_slips(verdict) else "its entries may come from a rounded point"
    return _doubt_among(Number(result, values, verdict), reading, _numbers(judged))


def _doubt_among(number: Number, reading: Reading, numbers: list[Number]) -> str:
    result, values, verdict = number
    beside = [n for n in numbers if n.values.group == values.group and n.result.of == result.of]
    if isinstance(values.group, tuple):
        return "" if _are_confirmed(beside, MIN_IN_TABLE) else values.doubt
    same = [n for n in numbers if n.result is result or _agree(n.values, values)]
    if any(_is_other_value(n.verdict.claim, verdict.claim) for n in same if not _are_apart(n.result, result)):
        return "the text gives the same quantity another value, so the two may be for different values"
    if _are_confirmed([n for n in beside if n in same], MIN_WITNESSES):
        return ""
    if values.is_titled and _has_known_units(result, verdict):
        return values.doubt
    section = reading.system.document.section(result.start)
    return values.doubt or _doubt_in_section(result, values, [n for n in same if n.result.start in section])


def _sizes(difference: Difference) -> tuple[float, float]:
    """As printed and as derived; not a number where either is none."""
    try:
        return float(difference.printed_value), float(difference.derived_value)
    except ValueError:
        return math.nan, math.nan


def _has_known_units(result: Result, verdict: Verdict) -> bool:
    """By the parameter that it is compared with, or since no change of units is as small as its fault."""
    if isinstance(result, Quantity):
        return result.beside is not None
    sizes = map(_sizes, verdict.differences)
    return result.of == "equilibrium" and all(
        derived / 2 < printed < 2 * derived for printed, derived in sizes
    )


def _has_slips(verdict: Verdict) -> bool:
    """Whether most of a matrix is right, and the rest is further off than a rounded point would take it."""
    rows = [[abs(float(value_in(entry) or 0)) for entry in row] for row in verdict.claim.printed]
    wrong = {d.entry: _sizes(d) for d in verdict.differences}
    cells = [(str((i + 1, j + 1)), j, x) for i, row in enumerate(rows) for j, x in enumerate(row)]
    right = sum(x != 0 and entry not in wrong for entry, _, x in cells)
    are_far = (
        abs(wrong[entry][0] - wrong[entry][1]) > FAR * max(row[j] for row in rows)
        for entry, j, _ in cells
        if entry in wrong
    )
    return right >= max(MIN_IN_TABLE, 3 * len(wrong)) and all(are_far)


def _numbers(judged: Mapping[Result, Judged]) -> list[Number]:
    return [Number(r, own, v) for r, (reading, v) in judged.items() if (own := reading.question.values)]


def _are_confirmed(numbers: list[Number], least: int) -> bool:
    """Whether enough are right, and twice as many as are wrong."""
    right, wrong = _counts(numbers)
    return right >= max(least, 2 * wrong)


def _doubt_in_section(result: Result, values: ValueSet, numbers: list[Number]) -> str:
    """An equilibrium may be in other units, so it takes a right number for each wrong one."""
    right, wrong = _counts(numbers)
    is_enough = (
        values.pointer is Pointer.OUTRIGHT and wrong == 1 and result.of in ("R0", "sensitivity", "value")
    )
    is_sure = is_enough or (values.pointer is not Pointer.NONE and right >= wrong)
    return "" if is_sure else "the number may be for other values"


def _counts(numbers: list[Number]) -> tuple[int, int]:
    """How many are right, and how many wrong."""
    wrong = sum(len(n.verdict.differences) for n in numbers if n.verdict.verdict == "refuted")
    return sum(_witnesses(n.verdict) for n in numbers), wrong


def _agree(one: ValueSet, other: ValueSet) -> bool:
    """Sub-models have only some of the parameters."""
    own = dict(one.values)
    shared = [own[name] == value for name, value in other.values if name in own]
    return bool(shared) and all(shared)


def _witnesses(verdict: Verdict) -> int:
    """How many of its numbers are right, other than those such as 0, 1/2 and 1 that any values give."""
    printed = verdict.claim.printed
    if verdict.verdict == "undecided" or verdict.claim.of in ("stability", "existence", "jacobian"):
        return 0
    numbers = (
        printed.values() if isinstance(printed, dict) else printed if isinstance(printed, list) else [printed]
    )
    return max(sum(value_in(number) not in _COMMON for number in numbers) - len(verdict.differences), 0)


def _are_apart(one: Result, other: Result) -> bool:
    """Whether they are numbers of different names, as those of routes and R0 are."""
    if not (isinstance(one, Threshold) and isinstance(other, Threshold)):
        return False
    return one.name != other.name and not {one.name, other.name} <= set(R0_NAMES)


def _is_other_value(one: Claim, other: Claim) -> bool:
    if one.of != other.of and {one.of, other.of} != {"R0", "value"}:
        return False
    if one.of in ("eigenvalues", "jacobian", "stability", "existence"):
        return False
    if isinstance(one.printed, dict) and isinstance(other.printed, dict):
        return one.at == other.at and any(
            _differ(str(other.printed.get(x, v)), v) for x, v in one.printed.items()
        )
    quantities = [claim.expression or claim.of for claim in (one, other)]
    is_same = quantities[0] == quantities[1] or set(quantities) == {"R0", "R_0"}
    return is_same and _differ(one.printed, other.printed)


def _differ(one: str, other: str) -> bool:
    return value_in(one) != value_in(other)
