"""Settling the candidate readings of one result by asking the engine."""

from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_epi.analysis import Analysis, analyze
from symbolic_epi.claims import Verdict, check
from symbolic_epi.claims.verdict import undecided
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.manuscript.editing import sign_changes
from symbolic_epi.manuscript.readings import Reading
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.model import Claim, Model
from symbolic_epi.model.values import by_name
from symbolic_epi.review.findings import is_emptied
from symbolic_epi.review.numbers import judge_number
from symbolic_epi.review.theorems import TheoremJudge, persists

MAX_READINGS, MAX_IN_DOUBT, MAX_OPEN = 40, 8, 2
MAX_SLIPS = 4
_NO_OBJECTION = "no counterexample to it was found"
_LESS_THAN_GLOBAL = "its words may mean less than global stability"
_SEVERITY = {"holds": 0, "close": 1, "undecided": 2, "refuted": 3, "fault": 4}


@dataclass(frozen=True)
class Settled:
    """The verdict, and the reading that it is about. With a `doubt`, the result is skipped."""

    reading: Reading
    verdict: Verdict
    doubt: str = ""
    others: tuple["Settled", ...] = ()
    """Where it is not proved: the readings that came less near."""


class Engine:
    """Keeps the analysis of each model that a reading has needed."""

    def __init__(self, budget: float) -> None:
        self.budget, self.theorems = budget, TheoremJudge(budget)
        self._analyses: dict[Model, Analysis] = {}

    def analysis(self, model: Model) -> Analysis:
        if model not in self._analyses:
            self._analyses[model] = analyze(model, self.budget)
        return self._analyses[model]

    def settle(self, readings: list[Reading]) -> Settled:
        """It holds if a reading that the text supports is proved, and is refuted if every such reading is.

        Raises `InputError` if the engine can take none of the readings.
        """
        tried: list[Settled] = []
        pointless: list[Settled] = []
        errors: list[InputError] = []
        for reading in readings[:MAX_READINGS]:
            if not _is_worth_trying(reading, tried):
                continue
            try:
                verdict = self._verdict(reading)
            except InputError as error:
                errors.append(error)
                continue
            if self._lacks_free_point(reading, verdict):
                pointless.append(Settled(reading, verdict))
                continue
            is_true = verdict.verdict in ("holds", "close")
            if is_true and tried and not reading.is_stated:
                return _hinted(reading, verdict)
            if verdict.verdict == "holds" or verdict.fault:
                return Settled(reading, verdict)
            counts = reading.is_stated or verdict.verdict == "undecided"
            if is_true or (counts and not reading.question.is_shortcut):
                tried.append(Settled(reading, verdict))
            elif tried and reading.question.r0 is not None:
                _prefer_counterexample(tried, reading, verdict)
        if not (tried := _with_pointless(tried, pointless)):
            raise errors[0] if errors else InputError("no reading of it says anything")
        return _unproved(tried, is_complete=not any(r.is_stated for r in readings[MAX_READINGS:]))

    def _lacks_free_point(self, reading: Reading, verdict: Verdict) -> bool:
        """Whether it is undecided for lack of a disease-free point in the equations as they are read."""
        claim = verdict.claim
        if verdict.verdict != "undecided":
            return False
        if claim.of != "R0" and (claim.at != "disease-free" or reading.system.infected):
            return False
        with suppress(NotDerived):
            points = self.analysis(reading.system.model(reading.variant)).disease_free.points
            return not any(value != 0 for point in points for value in point.state.values())
        return False

    def _verdict(self, reading: Reading) -> Verdict:
        """The worst of its claims' verdicts. Raises `InputError` if the reading leaves nothing to test."""
        analysis = self.analysis(reading.system.model(reading.variant))
        verdicts: list[Verdict] = []
        for claim in reading.question.claims:
            _require_susceptibles(analysis, claim)
            verdict = self._judged(analysis, claim, reading)
            if verdict.verdict == "undecided" and claim.scenario is None and reading.question.r0 is None:
                _require_point(analysis, claim)
            is_bound = (
                claim.of in ("F", "V") and analysis.model.new_infections and not reading.question.is_shortcut
            )
            if verdict.verdict == "refuted" and is_bound:
                verdict = self._in_any_split(analysis, verdict, reading.question.partner)
            elif verdict.verdict == "close" and _holds(analysis, reading.question.partner):
                reason = (
                    "It differs at these values, so that F - V is not the Jacobian of the infected states."
                )
                verdict = replace(verdict, verdict="refuted", reason=reason)
            verdicts.append(verdict)
            if verdict.verdict == "refuted":
                break
        return max(verdicts, key=lambda verdict: _SEVERITY[verdict.verdict])

    def _in_any_split(self, analysis: Analysis, verdict: Verdict, partner: Claim | None) -> Verdict:
        """The new infections that the manuscript has named do not bind a second pair of F and V."""
        if _holds(analysis, partner):
            return verdict
        free = self.analysis(analysis.model.replace(new_infections={}))
        other = check(free, verdict.claim)[0]
        is_false = other.verdict == "refuted" or (other.verdict == "close" and _holds(free, partner))
        return verdict if is_false else other

    def _judged(self, analysis: Analysis, claim: Claim, reading: Reading) -> Verdict:
        question = reading.question
        if question.values is not None:
            return judge_number(analysis, claim, reading, question.values)
        if question.objection:
            return _as_objection(self.theorems.as_stated(analysis, claim), question.objection)
        if question.r0 is not None:
            if question.is_r0_borrowed:
                self.theorems.require_own_r0(analysis, claim, question.r0)
            verdict = self.theorems.verdict(analysis, claim, question.r0)
            may_vanish = question.vanishing and verdict.verdict == "refuted"
            if may_vanish and not persists(analysis, verdict, question.vanishing):
                return undecided(claim, _LESS_THAN_GLOBAL)
            return verdict
        return check(analysis, claim)[0]


def _as_objection(verdict: Verdict, objection: str) -> Verdict:
    if verdict.verdict == "refuted":
        return replace(verdict, reason=objection)
    return verdict if verdict.fault else undecided(verdict.claim, _NO_OBJECTION)


def _with_pointless(tried: list[Settled], pointless: list[Settled]) -> list[Settled]:
    """A reading without a disease-free point stands back only for another one in the same system."""
    systems = {other.reading.system for other in tried}
    return [p for p in pointless if p.reading.is_stated and p.reading.system not in systems] + tried


def _prefer_counterexample(tried: list[Settled], narrower: Reading, verdict: Verdict) -> None:
    """One that also respects the ranges that the text only hints at is the one to show."""
    for n, other in enumerate(tried):
        if other.reading.question.meaning is narrower.question.meaning:
            tried[n] = replace(other, verdict=replace(verdict, claim=other.verdict.claim))


def _is_worth_trying(reading: Reading, tried: list[Settled]) -> bool:
    """Once the result cannot be refuted any more, only a few more readings get their chance to prove it."""
    open_count = sum(other.verdict.verdict == "undecided" for other in tried)
    is_irrefutable = bool(tried) and (
        bool(tried[0].reading.doubt) or any(o.verdict.verdict != "refuted" for o in tried)
    )
    if not reading.is_stated:
        return not is_irrefutable
    is_hard = open_count >= MAX_OPEN and not reading.question.is_shortcut
    return not is_hard and not (is_irrefutable and len(tried) >= MAX_IN_DOUBT)


def _holds(analysis: Analysis, claim: Claim | None) -> bool:
    return claim is not None and check(analysis, claim)[0].verdict == "holds"


def _require_susceptibles(analysis: Analysis, claim: Claim) -> None:
    """Where nobody is left at the disease-free point, any multiple of a state would be proved, as 0 = 0."""
    if claim.of == "R0" or claim.at == "disease-free":
        with suppress(NotDerived):
            if is_emptied(analysis) or (claim.of == "R0" and analysis.r0 == 0):
                raise InputError("nobody is susceptible at the disease-free point of the printed equations")


def _require_point(analysis: Analysis, claim: Claim) -> None:
    if claim.at == "endemic":
        with suppress(NotDerived):
            if not analysis.endemic.points:
                raise InputError("the system has no endemic equilibrium")


def _hinted(reading: Reading, verdict: Verdict) -> Settled:
    """True under a reading that the text does not state: neither proved nor refuted."""
    place = [f"at the {claim.at} point" for claim in reading.question.claims[:1] if claim.at]
    how = "; ".join([f"in system {reading.system.number}", *place, *reading.assuming])
    reason = (
        f"It is not proved as the text puts it, but it is in a reading that the text does not state: {how}."
    )
    return Settled(reading, Verdict(verdict.claim, "undecided", reason))


def _unproved(tried: list[Settled], is_complete: bool) -> Settled:
    """The best verdict, and of refutations the nearest."""
    best = min(tried, key=_nearness)
    if best.verdict.verdict == "close":
        return best
    readings = [
        o.reading for o in tried if o.reading.system in (tried[0].reading.system, best.reading.system)
    ]
    is_slip = any(reading.special_case for reading in readings) and is_wrong_sign(best.verdict)
    doubts = [r.doubt for r in readings if not (is_slip and r.doubt == r.special_case)]
    doubts.append(_doubt_about_fault(best, tried))
    if not is_complete:
        doubts.append(f"it has over {MAX_READINGS} readings")
    others = tuple(other for other in tried if other is not best)
    return replace(best, doubt=next(filter(None, doubts), ""), others=others)


def _doubt_about_fault(best: Settled, tried: list[Settled]) -> str:
    """Why what is wrong with its claims may not be wrong with the result."""
    question = best.reading.question
    if lacking := _lacking(best):
        return f"it lacks {', '.join(map(str, lacking))}, and may be about a simpler model"
    if question.is_nameless and _is_unlike(best.verdict):
        return "most of its entries differ, so it may be another matrix"
    if best.verdict.verdict == "undecided" and (question.vanishing or question.objection):
        return _NO_OBJECTION if question.objection else _LESS_THAN_GLOBAL
    if question.entries and not all(map(_is_own_entry_wrong, tried)):
        return "other entries may be given elsewhere"
    return ""


def _is_own_entry_wrong(settled: Settled) -> bool:
    """An entry where the usual F has none may come from another split."""
    own = settled.reading.question.entries
    return any(d.entry in own and d.derived != 0 for d in settled.verdict.differences)


def is_wrong_sign(verdict: Verdict) -> bool:
    """Whether one sign is all that is wrong. No special case of the right formula has that."""
    if verdict.verdict != "refuted" or len(verdict.differences) != 1:
        return False
    printed, derived = verdict.differences[0].printed, verdict.differences[0].derived
    if printed is None or derived is None:
        return False
    return any(agree(formula, derived) for formula in (-printed, *sign_changes(printed)))


def _is_unlike(verdict: Verdict) -> bool:
    """Whether a matrix has too many wrong entries for slips."""
    claim = verdict.claim
    if not isinstance(claim.printed, list):
        return False
    filled = sum(entry != "0" for row in claim.printed for entry in row)
    return len(verdict.differences) > max(MAX_SLIPS, 2 * filled / 3)


def _nearness(settled: Settled) -> tuple[int, int, int]:
    verdict = settled.verdict
    return _SEVERITY[verdict.verdict], len(verdict.differences), len(_lacking(settled))


def _lacking(settled: Settled) -> list[sp.Symbol]:
    """The parameters of R0 that a formula lacks, if they are too many for a slip."""
    verdict = settled.verdict
    if verdict.verdict != "refuted" or verdict.claim.of != "R0" or not verdict.differences:
        return []
    printed, derived = verdict.differences[0].printed, verdict.differences[0].derived
    if printed is None or derived is None:
        return []
    wanted = derived.free_symbols & settled.reading.system.equations.parameters
    lacking = by_name(wanted - printed.free_symbols)
    return lacking if len(lacking) > max(2, len(wanted) / 2 - 1) else []
