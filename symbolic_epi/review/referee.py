"""Reviewing a paper, result by result."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from symbolic_epi.analysis import Analysis
from symbolic_epi.budget import DEFAULT_SECONDS, within_budget
from symbolic_epi.errors import InputError, OverBudget
from symbolic_epi.manuscript import Paper
from symbolic_epi.manuscript.as_model import MAX_CLAIMS, notices, plain_model
from symbolic_epi.manuscript.document import Document
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.finders.thresholds import Threshold
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.notation.phrase import say
from symbolic_epi.review.accounting import unjudged
from symbolic_epi.review.asides import asides, is_threshold_formula
from symbolic_epi.review.control.record import with_control
from symbolic_epi.review.corrections import with_corrections
from symbolic_epi.review.findings import findings_in, missing_equilibrium
from symbolic_epi.review.numbers import doubt_about_values
from symbolic_epi.review.outcomes import Finding, Judgement, Review, ReviewedSystem, Skipped, Track
from symbolic_epi.review.restrictions import doubt_about_scope
from symbolic_epi.review.settling import Engine, Settled
from symbolic_epi.review.steps.record import with_steps
from symbolic_epi.syntax.tokens import UnknownName

MAX_PLAIN_WORDS = 6
"""So many may lead up to a formula without saying anything new, as in "Recall from above that"."""


def review_paper(paper: Paper, budget: float = DEFAULT_SECONDS, track: Track = iter) -> Review:
    """Each claim may take `budget` seconds. `track` goes through the results, and then the steps."""
    engine, document = Engine(budget), paper.document
    settled, reasons = _settled(paper, engine, track)
    meanings = (m for outcome in settled.values() for m in outcome.reading.question.meaning.meanings.values())
    skipped = [(r.start, Skipped(document.place(r.start), reason, r.of)) for r, reason in reasons.items()]
    judged = {r: outcome for r, outcome in settled.items() if r not in reasons}
    record = with_steps(
        paper, dict(zip(judged, _judgements(paper, engine, judged), strict=True)), engine, track
    )
    skipped += record.skipped
    skipped += unjudged(paper, {meaning.source for meaning in meanings if meaning.source}, record)
    models = {system: plain_model(system) for system in paper.systems}
    review = Review(
        tuple(
            ReviewedSystem(s.number, s.place, engine.analysis(model), bool(s.infected), s is paper.main)
            for s, model in models.items()
        ),
        tuple(with_corrections(record.judgements, paper, judged, engine)),
        tuple(_findings(paper, {system: engine.analysis(model) for system, model in models.items()})),
        tuple(dict.fromkeys(item for _, item in sorted(skipped, key=lambda pair: pair[0]))),
        tuple(_notices(paper)),
        document.title or document.place(0).file,
        document,
    )
    return with_control(review, paper, engine)


def _settled(paper: Paper, engine: Engine, track: Track) -> tuple[dict[Result, Settled], dict[Result, str]]:
    """The outcome of each result that has a reading, and the reason for each that is skipped.

    The formulas for reproduction numbers go first, since they decide what these names mean in the others.
    """
    results, document = paper.results[:MAX_CLAIMS], paper.document
    document.asides = set()
    known, unread = _outcomes(filter(is_threshold_formula, results), paper, engine)
    document.asides = asides(known, _doubts(known, paper))
    if document.asides:
        known, unread = {}, {}
    others, reasons = _outcomes((r for r in track(results) if r not in known | unread), paper, engine)
    found = known | others
    settled = {result: found[result] for result in results if result in found}
    settled |= _false_radii(settled)
    reasons |= unread | _doubts(settled, paper)
    reasons |= dict.fromkeys(paper.results[MAX_CLAIMS:], f"only the first {MAX_CLAIMS} results are checked")
    return settled, reasons | _resting_on_skipped(settled, reasons, document)


def _outcomes(
    results: Iterable[Result], paper: Paper, engine: Engine
) -> tuple[dict[Result, Settled], dict[Result, str]]:
    """Of those that have a reading, and why the others have none."""
    settled: dict[Result, Settled] = {}
    reasons: dict[Result, str] = {}
    for result in results:
        try:
            settled[result] = engine.settle(within_budget(engine.budget, partial(paper.readings, result)))
        except InputError as error:
            reasons[result] = (
                f"{error.problem}. {error.remedy}" if isinstance(error, UnknownName) else error.problem
            )
        except OverBudget as error:
            reasons[result] = str(error)
    return settled, reasons


def _doubts(settled: dict[Result, Settled], paper: Paper) -> dict[Result, str]:
    verdicts = {result: (outcome.reading, outcome.verdict) for result, outcome in settled.items()}
    reasons = {}
    for result, outcome in settled.items():
        doubt = outcome.doubt or doubt_about_values(result, verdicts)
        doubt = doubt or _doubt_about_restatement(result, settled, paper.document)
        if doubt := doubt or doubt_about_scope(result, settled, paper):
            reasons[result] = _skipped_for(doubt, outcome)
    return reasons


def _false_radii(settled: dict[Result, Settled]) -> dict[Result, Settled]:
    """Another threshold, such as the square, is not the spectral radius of an F and a V that are right."""
    found: dict[Result, Settled] = {}
    for result, outcome in settled.items():
        if not isinstance(result, Threshold) or outcome.verdict.verdict != "close" or not result.is_radius:
            continue
        system = outcome.reading.system
        section = range(system.document.section(result.start).start, result.start)
        splits = [o for r, o in settled.items() if r.of in ("F", "V") and r.start in section]
        are_usual = all(
            o.verdict.verdict == "holds"
            and o.verdict.claim.of in ("F", "V")
            and o.reading.system is system
            and not o.reading.variant.gains
            and set(o.reading.variant.infected) in (set(), set(system.infected))
            for o in splits
        )
        is_plain = outcome.reading.question.values is None and not outcome.reading.doubt
        if is_plain and are_usual and len({o.verdict.claim.of for o in splits}) == 2:
            reason = say("It crosses 1 where R0 does, but is not the spectral radius that it is said to be.")
            found[result] = replace(
                outcome, verdict=replace(outcome.verdict, verdict="refuted", reason=reason)
            )
    return found


def _doubt_about_restatement(result: Result, settled: dict[Result, Settled], document: Document) -> str:
    """Another formula under a new topic, after the right one, is likely for a changed model."""
    outcome, section = settled[result], document.sections(result.start)[0]
    is_formula = result.of in ("R0", "equilibrium") and outcome.reading.question.values is None
    if not is_formula or outcome.verdict.verdict != "refuted":
        return ""
    lead = document.lead(result.statement)
    is_announced = says("reproduction-number", lead) or says("equilibrium", lead) or says("deriving", lead)
    has_own_story = result.of == "R0" and len(lead.split()) > MAX_PLAIN_WORDS and not is_announced
    if says("recalling", lead) or (says("analysis", section.title) and not has_own_story):
        return ""
    for earlier, other in settled.items():
        is_right = other.verdict.verdict == "holds" and other.reading.question.values is None
        if is_right and earlier.start < section.start and _subject(other) == _subject(outcome):
            line = document.place(earlier.start).line
            return f"it is right in line {line}, and the text here may change the model"
    return ""


def _resting_on_skipped(
    settled: dict[Result, Settled], reasons: dict[Result, str], document: Document
) -> dict[Result, str]:
    """A number is not judged by a formula for R0 that may be about a special case."""
    skipped = {r.statement for r in reasons if r.of == "R0" and r in settled}
    skipped -= {r.statement for r in settled if r not in reasons}
    found = {}
    for result, outcome in settled.items():
        question = outcome.reading.question
        for source in (meaning.source for meaning in question.meaning.meanings.values()):
            if question.values is not None and result not in reasons and source and source in skipped:
                found[result] = f"it may rest on the formula at {document.where(source)}, which is skipped"
    return found


def _subject(outcome: Settled) -> tuple[System, str, str | None]:
    claim = outcome.reading.question.shown or outcome.verdict.claim
    return outcome.reading.system, claim.of, claim.at


def _judgements(paper: Paper, engine: Engine, settled: dict[Result, Settled]) -> Iterator[Judgement]:
    counts: Counter[str] = Counter()
    for result, outcome in settled.items():
        counts[result.of] += 1
        reading, place = outcome.reading, paper.document.place(result.start)
        shown = reading.question.shown or outcome.verdict.claim
        claim = replace(shown, id=f"{result.of}-{counts[result.of]}", where=str(place))
        verdict, model = replace(outcome.verdict, claim=claim), reading.system.model(reading.variant)
        if part := outcome.verdict.claim.id:
            verdict = replace(verdict, differences=tuple(replace(d, entry=part) for d in verdict.differences))
        note = engine.theorems.note(engine.analysis(model), outcome.verdict.claim, reading.question.r0 or "")
        first = _first_statement(result, settled)
        cause = None if first is result else paper.document.place(first.start)
        yield Judgement(
            result.of, place, reading.system.number, reading.assuming, verdict, model, cause, note=note
        )


def _first_statement(result: Result, settled: dict[Result, Settled]) -> Result:
    """A false theorem may be repeated, in its proof or in the conclusion. An abstract stands apart."""
    own = settled[result]
    if own.verdict.verdict != "refuted" or own.reading.question.r0 is None:
        return result
    start = own.reading.system.block.stretch.start
    return next(
        other
        for other, outcome in settled.items()
        if _subject(outcome) == _subject(own)
        and (other.start < start) == (result.start < start)
        and (outcome.verdict.reason, outcome.verdict.counterexample)
        == (own.verdict.reason, own.verdict.counterexample)
    )


def _findings(paper: Paper, analyses: dict[System, Analysis]) -> Iterator[Finding]:
    for system, analysis in analyses.items():
        yield from findings_in(system, analysis.model)
        after = range(system.block.stretch.stop, system.equations.extent.scope.stop)
        has_r0 = any(result.of == "R0" and result.start in after for result in paper.results)
        if has_r0 and not system.equations.doubts:
            yield from missing_equilibrium(system, analysis)


def _skipped_for(doubt: str, outcome: Settled) -> str:
    return f"it is not proved as read in system {outcome.reading.system.number}, but {doubt}"


def _notices(paper: Paper) -> Iterator[str]:
    yield from paper.document.notices
    for system in paper.systems:
        for notice in notices(system):
            yield f"system {system.number}: {notice}" if len(paper.systems) > 1 else notice
