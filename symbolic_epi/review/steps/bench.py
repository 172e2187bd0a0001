"""What the judges of steps share: the settings of a statement, the trial of its readings, and the record."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Literal, NamedTuple

import sympy as sp

from symbolic_epi.algebra.domain import Domain
from symbolic_epi.budget import DEFAULT_SECONDS, within_budget
from symbolic_epi.claims import Verdict
from symbolic_epi.claims.verdict import Difference
from symbolic_epi.errors import InputError, NotDerived, Vacuous, warn_of_fault
from symbolic_epi.manuscript import Paper
from symbolic_epi.manuscript.abbreviations import ENDEMIC
from symbolic_epi.manuscript.names import is_total, mentions
from symbolic_epi.manuscript.readings import doubt_about
from symbolic_epi.manuscript.rest import Rest, at_point
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.cases import Case, Circumstances
from symbolic_epi.manuscript.steps.glossary import Glossary
from symbolic_epi.manuscript.steps.premises import Premises, shown
from symbolic_epi.manuscript.steps.unfolding import STAR, ZERO, Unfolding
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say
from symbolic_epi.review.special_cases import Values, doubt_about_relation
from symbolic_epi.review.steps.assertions import Assertion, Equal, Ordered
from symbolic_epi.review.steps.loci import Locus, Sample

SHARE_OF_STEP, SHARE_OF_PROOF = 1 / 4, 1 / 10
"""Of the budget of a claim. A paper has many steps, and those that are proved at all are proved quickly."""
MAX_SYSTEMS, MAX_PROOFS, MAX_ATTEMPTS = 4, 3, 600


class Step(NamedTuple):
    """The verdict on a step, or else the `reason` why there is none. Places are offsets in the document."""

    of: str
    statement: Statement
    start: int
    verdict: Verdict | None = None
    system: System | None = None
    assuming: tuple[str, ...] = ()
    follows_from: int | None = None
    reason: str = ""


class Frame:
    """A system, or none, with all that is kept about it from step to step."""

    def __init__(self, paper: Paper, system: System | None) -> None:
        self.system = system
        self.glossary = Glossary(paper.document, paper.thresholds, system)
        self.premises = Premises(self.glossary)
        self.rest = Rest(system) if system else None
        states = self.glossary.states
        self.states = {y for mark in ("", STAR, ZERO) for y in at_point(states, mark).values()}
        self.symbols = self.glossary.symbols | self.states
        # Its lumped parameters may stand for those of the system that it is made from.
        earlier = paper.systems[: system.number - 1][-1:] if system else []
        self._signed = self.symbols.union(*(other.equations.parameters for other in earlier))
        self._loci: dict[tuple[object, ...], Locus | NotDerived] = {}

    def locus(self, case: Case) -> Locus:
        key = (case.equations, case.bounds)
        if key not in self._loci:
            key = (self._independent(case.equations), case.bounds)
        if key not in self._loci:
            domain = self.rest.domain if self.rest else Domain()
            try:
                self._loci[key] = Locus(domain, *key, self._signed, self.states)
            except NotDerived as error:
                self._loci[key] = error
        if isinstance(found := self._loci[key], NotDerived):
            raise found
        return found

    def holds_in(self, assertion: Assertion, case: Case, values: Values) -> bool:
        """Whether it seems true once some parameters are fixed, and not just because its sides vanish."""
        try:
            samples = self.locus(case + Case(tuple(p - value for p, value in values.items()))).samples(2)
        except NotDerived:
            return False
        return bool(samples) and all(assertion.at(s) and not assertion.is_erased(s) for s in samples)

    def _independent(self, equations: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
        """Without those that seem to follow from the first ones. To assume less is always sound."""
        for n in reversed(range(1, len(equations))):
            known = self._loci.get((equations[:n], ()))
            if isinstance(known, Locus) and (samples := known.samples(2)):
                new = (e for e in equations[n:] if not all(Equal((e,), (sp.S.Zero,)).at(s) for s in samples))
                return (*equations[:n], *new)
        return equations


@dataclass(frozen=True, eq=False)
class Setting:
    """A statement in one frame. Only one that `is_stated` can prove it."""

    frame: Frame
    around: Circumstances
    is_stated: bool

    @cached_property
    def doubt(self) -> str:
        """Why the text may mean something that none of the readings says."""
        around = self.around
        if around.conditions is not None:
            return doubt_about(around.statement, around.conditions) or around.conditions.doubt(
                around.statement
            )
        words = around.document.words(around.document.sentence(around.statement, before=1))
        if phrase := says("special-case", words) or says("unasserted", words):
            return f"it may not be meant in general ('{phrase}')"
        return around.statement.doubt


class Attempt(NamedTuple):
    """One reading of a step. `is_stated` is whether the text supports all of it."""

    setting: Setting
    unfolding: Unfolding
    case: Case
    assertion: Assertion
    is_stated: bool = True
    sources: tuple[Statement, ...] = ()
    """Those that print the matrix which it is about."""

    @property
    def is_supported(self) -> bool:
        return self.is_stated and self.case.is_stated and self.setting.is_stated

    @property
    def system(self) -> System | None:
        is_needed = self.unfolding.needs_system or self.case.equations or self.case.bounds
        return self.setting.frame.system if is_needed else None


@dataclass
class Outcome:
    """It is `false` if every reading has a counterexample. `why` says what left it `open`."""

    status: Literal["holds", "false", "open"] = "open"
    attempt: Attempt | None = None
    sample: Sample | None = None
    why: str = ""


@dataclass
class Bench:
    """`slips` are the statements that are known to be false, each with the place of its first wrong line."""

    paper: Paper
    slips: dict[Statement, int]
    budget: float = DEFAULT_SECONDS
    steps: list[Step] = field(default_factory=list)
    definitions: set[Statement] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.document = self.paper.document
        self.frame: Callable[[System | None], Frame] = cache(lambda system: Frame(self.paper, system))
        self.settings = cache(self._settings)

    def setting(self, statement: Statement, system: System | None, is_stated: bool = True) -> Setting:
        frame = self.frame(system)
        own = (frame.rest, self.paper.conditions[system]) if system and frame.rest else None
        return Setting(frame, Circumstances(statement, frame.premises, own, self.slips), is_stated)

    def _settings(self, statement: Statement) -> list[Setting]:
        """A refutation is shown in the first. After a system that cannot be read, that is in none."""
        listed = self.paper.candidates(statement)[:MAX_SYSTEMS]
        found = [self.setting(statement, c.system, c.is_stated and not c.doubt) for c in listed]
        # The text may have come back from other variables, such as x_1, ..., x_n.
        found.sort(
            key=lambda s: not (s.is_stated and s.frame.system and _is_in_states(statement, s.frame.system))
        )
        if coming := self._coming(statement, found):
            return [coming, *(setting for setting in found if setting.frame is not coming.frame)]
        is_before = bool(listed) and statement.start < min(s.block.stretch.start for s in self.paper.systems)
        return (
            [self.setting(statement, None), *found] if not listed or listed[0].doubt or is_before else found
        )

    def _coming(self, statement: Statement, found: list[Setting]) -> Setting | None:
        """In the first system of its section, if that comes later and alone has all its symbols."""
        section = self.document.section(statement.start)
        system = next((s for s in self.paper.systems if s.block.stretch.start in section), None)
        if system is None or system.number == 1 or system.block.stretch.start <= statement.start:
            return None
        setting = self.setting(statement, system)
        sides = map(setting.frame.glossary.scalars.value, statement.sides)
        names = {x for side in sides if side is not None for x in side.free_symbols if not is_total(x.name)}
        is_alone = names <= setting.frame.symbols and not any(names <= s.frame.symbols for s in found)
        return setting if names and is_alone else None

    def guarded(self, work: Callable[[], None]) -> str:
        """Why it was not finished, if it was not. A fault of the program costs only its step."""
        try:
            within_budget(self.budget * SHARE_OF_STEP, work)
        except (InputError, NotDerived) as error:
            return str(error)
        except Exception as error:
            return warn_of_fault(error)
        return ""

    def trial(self, attempts: Iterable[Attempt]) -> Outcome:
        """Each reading is tried at a few exact points, and only one that survives is given to the prover."""
        outcome, proofs = Outcome(), 0
        for n, attempt in enumerate(attempts):
            if n >= MAX_ATTEMPTS or proofs >= MAX_PROOFS:
                outcome.why = outcome.why or "it has too many readings"
                break
            truths = self._truths(attempt, outcome)
            if truths and all(truths.values()):
                if attempt.is_supported:
                    proofs += 1
                    if self._is_proved(attempt):
                        return Outcome("holds", attempt)
                    outcome.why = "it is true at sample points, and was not proved"
                elif not outcome.why:
                    how = "; ".join(attempt.case.assuming) or "in another system"
                    outcome.why = f"it seems true only in a reading that the text does not state ({how})"
            elif truths and _is_nearer(attempt, outcome.attempt):
                outcome.attempt, outcome.sample = (
                    attempt,
                    next(s for s, is_true in truths.items() if not is_true),
                )
        if outcome.attempt and not outcome.why:
            outcome.status = "false"
        outcome.why = outcome.why or "no reading of it can be tested"
        return outcome

    def _truths(self, attempt: Attempt, outcome: Outcome) -> dict[Sample, bool]:
        """At the points where it says something. A stated case that cannot be tried leaves it open."""
        assertion, is_needed = attempt.assertion, attempt.is_supported and attempt.case.point is not None
        try:
            locus, truths = attempt.setting.frame.locus(attempt.case), {}
            for count in (1, assertion.trials, 4 * assertion.trials):
                for sample in locus.samples(count):
                    if sample not in truths and (truth := assertion.at(sample)) is not None:
                        truths[sample] = truth
                if not all(truths.values()) or len(truths) >= assertion.trials:
                    break
        except Vacuous:
            return {}
        except NotDerived as error:
            outcome.why = outcome.why or (str(error) if attempt.is_supported else "")
            return {}
        if not truths and is_needed and len(attempt.case.assuming) == 1:
            outcome.why = outcome.why or f"it could not be tried {attempt.case.assuming[0]}"
        return {} if any(truths.values()) and assertion.is_erased(next(iter(truths))) else truths

    def _is_proved(self, attempt: Attempt) -> bool:
        locus = attempt.setting.frame.locus(attempt.case)
        try:
            return within_budget(self.budget * SHARE_OF_PROOF, lambda: attempt.assertion.is_proved(locus))
        except NotDerived:
            return False

    def prove(
        self, of: str, statement: Statement, start: int, claim: Claim, attempt: Attempt, reason: str = ""
    ) -> None:
        reason = reason or say("The two sides are identical, by exact algebra.")
        verdict = Verdict(_with_names(claim, attempt), "holds", reason, method="exact algebra")
        self.definitions |= {entry.statement for entry in attempt.unfolding.used.values()}
        self.steps.append(Step(of, statement, start, verdict, attempt.system, attempt.case.assuming))

    def refute(
        self,
        place: tuple[str, Statement, int],
        claim: Claim,
        outcome: Outcome,
        differences: Collection[Difference],
        follows_from: int | None = None,
        reason: str = "",
    ) -> None:
        """Unless it may be a special case. `place` is the kind of step, its statement and its start."""
        attempt, sample = outcome.attempt, outcome.sample
        assert attempt is not None and sample is not None
        if follows_from is None and (doubt := _doubt_about_special_case(attempt, place[1])):
            self.skip(*place, f"it is not proved, and {doubt}")
            return
        values = _counterexample(attempt, sample)
        reason = reason or say("The two sides differ at these values.")
        verdict = Verdict(_with_names(claim, attempt), "refuted", reason, tuple(differences), values)
        self.steps.append(Step(*place, verdict, attempt.system, attempt.case.assuming, follows_from))
        self.slips.setdefault(place[1], place[2] if follows_from is None else follows_from)

    def skip(self, of: str, statement: Statement, start: int, reason: str) -> None:
        self.steps.append(Step(of, statement, start, reason=reason))

    def doubt(self, attempt: Attempt, is_inherited: bool = False, is_slip: bool = False) -> str:
        """Why a counterexample to this reading need not be one to the text.

        What `is_inherited` is known to follow from an earlier slip, whatever else is wrong with it.
        No special case explains what `is_slip`, that is, one stroke away from the general truth.
        """
        for name, entry in () if is_inherited else attempt.unfolding.used.items():
            if entry.statement in self.slips and entry.statement != attempt.setting.around.statement:
                return f"it uses {name}, which is refuted at {self.document.where(entry.statement)}"
            if aside := attempt.unfolding.glossary.aside_before(name, attempt.setting.around.statement):
                return f"its {name} may be that at {self.document.where(aside)}"
        system = attempt.setting.frame.system
        if attempt.case.point == "endemic" and system and system.has_boundaries:
            return "the model has several kinds of endemic point"
        if attempt.system and not is_slip and (words := attempt.setting.around.special_case):
            return f"it may be about a special case ('{words}')"
        return attempt.unfolding.doubt or attempt.unfolding.guess or attempt.setting.doubt

    def readable(
        self, statement: Statement, read: Callable[[Setting], Iterator[Attempt]]
    ) -> Iterator[Attempt]:
        """The attempts in all its settings. Raises `InputError` if it can be read in none."""
        errors: list[InputError] = []
        count = 0
        for setting in self.settings(statement):
            try:
                for attempt in read(setting):
                    count += 1
                    yield attempt
            except InputError as error:
                errors.append(error)
        if errors and not count:
            raise errors[0]


def _doubt_about_special_case(attempt: Attempt, statement: Statement) -> str:
    frame, assertion, case = attempt.setting.frame, attempt.assertion, attempt.case
    is_starred = not assertion.symbols.isdisjoint(at_point(frame.glossary.states, STAR).values())
    if frame.rest is None or isinstance(assertion, Ordered) or not (attempt.system or is_starred):
        return ""
    if is_starred and case.point is None:
        case += Case(frame.rest.equations(ENDEMIC, STAR))
    used = assertion.symbols | sp.Tuple(*case.equations).free_symbols
    return doubt_about_relation(statement, frame.rest.system, used, partial(frame.holds_in, assertion, case))


def _counterexample(attempt: Attempt, sample: Sample) -> dict[sp.Symbol, sp.Expr]:
    """Without the states of a point that no formula has."""
    frame = attempt.setting.frame
    symbols = attempt.assertion.symbols
    points = (set(at_point(frame.glossary.states, mark).values()) for mark in (STAR, ZERO))
    unused = set().union(*(point for point in points if point.isdisjoint(symbols)))
    values = {x: value for x, value in sample.values(symbols).items() if x not in unused}
    return values | {x: formula.xreplace(values) for x, formula in attempt.assertion.tied.items()}


def _is_in_states(statement: Statement, system: System) -> bool:
    text = " ".join(statement.sides)
    return any(mentions(text, row.written) for row in system.equations.rows.values())


def _is_nearer(attempt: Attempt, best: Attempt | None) -> bool:
    """The counterexample is shown for the likeliest meaning, at the point that the text is about."""
    if not attempt.is_supported:
        return False
    if best is None:
        return True
    is_same = attempt.setting is best.setting and attempt.unfolding is best.unfolding
    return is_same and best.case.point is None and len(attempt.case.equations) > len(best.case.equations)


def _with_names(claim: Claim, attempt: Attempt) -> Claim:
    glossary, let = attempt.unfolding.glossary, {}
    for name, entry in attempt.unfolding.used.items():
        if (value := glossary.parser([entry.formula]).value(entry.formula)) is not None:
            let[name.name] = shown(value)
    return Claim(
        claim.of, claim.printed, expression=claim.expression, at=claim.at, let=dict(sorted(let.items()))
    )
