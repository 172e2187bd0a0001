"""The links of a chain such as A = B <= C. Any link may be proved; few kinds may be refuted."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_epi.algebra.forms import length, tidy
from symbolic_epi.algebra.terms import terms
from symbolic_epi.claims.numbers import shown as as_number
from symbolic_epi.claims.verdict import Difference
from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import FREE
from symbolic_epi.manuscript.definitions import TIME
from symbolic_epi.manuscript.editing import sign_changes
from symbolic_epi.manuscript.rest import at_point
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.cases import Case, Subject
from symbolic_epi.manuscript.steps.links import (
    CONDITION,
    DEFINITION,
    EQUATION,
    Link,
    doubt_about_kind,
    doubt_about_reading,
    doubt_about_symbols,
    links_in,
)
from symbolic_epi.manuscript.steps.premises import shown, written
from symbolic_epi.manuscript.steps.sides import Rate, Slope
from symbolic_epi.manuscript.steps.unfolding import STAR, Unfolding, unfoldings
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say
from symbolic_epi.review.steps.assertions import Assertion, Equal, Ordered
from symbolic_epi.review.steps.bench import Attempt, Bench, Outcome, Setting
from symbolic_epi.review.steps.loci import Sample
from symbolic_epi.review.steps.slips import repairs

MIN_FAILURES, MIN_SYMBOLS, LEAD = 4, 4, 70
_RESERVATIONS = ("imposed", "conditional", "negation", "impossible")


class Chains:
    """Keeps the links that were refuted, since a later one may only repeat them."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.false: list[tuple[Link, Attempt]] = []

    def judge(self, statement: Statement, taken: set[int]) -> None:
        """The links that start at the offsets `taken` have their verdicts already."""
        glossary = self.bench.settings(statement)[0].frame.glossary
        is_sound = True
        for link in links_in(statement, glossary):
            if link.start in taken:
                continue
            try:
                is_sound = self._judge(link, is_sound)
            except InputError as error:
                is_sound = False
                if not link.may_define:
                    self.bench.skip("step", statement, link.start, error.problem)

    def _judge(self, link: Link, is_sound: bool) -> bool:
        """Whether it holds. After a link that does not, a side may be right again."""
        bench = self.bench
        outcome = self.trial(link, with_hints=False)
        for other in link.from_earlier_sides() if outcome.status != "holds" and not is_sound else ():
            with suppress(InputError):
                if (again := self.trial(other, with_hints=False)).status == "holds":
                    link, outcome = other, again
                    break
        if outcome.attempt and outcome.status == "holds":
            self.record_proof(link, outcome.attempt)
            return True
        doubt = outcome.why
        if outcome.attempt and outcome.status == "false":
            doubt = self._refute(link, outcome.attempt)
        if doubt and not link.may_define:
            bench.skip("step", link.statement, link.start, f"it is not proved, and {doubt}")
        return False

    def trial(self, link: Link, with_hints: bool) -> Outcome:
        return self.bench.trial(self.bench.readable(link.statement, partial(attempts, link, with_hints)))

    def record_proof(self, link: Link, attempt: Attempt) -> None:
        if link.is_hypothesis(attempt.unfolding.glossary) or _is_only_mentioned(link, attempt):
            self.bench.skip("step", link.statement, link.start, "it may be a condition")
        elif link.says_something(attempt.unfolding) and not (
            _is_assumed(link, attempt) or _is_renaming(attempt)
        ):
            reason = "" if link.sign == "==" else say("The inequality is proved by exact algebra.")
            self.bench.prove("step", link.statement, link.start, _claim(link, attempt), attempt, reason)
        elif not link.may_define:
            self.bench.skip(
                "step", link.statement, link.start, "it only gives a range or repeats a definition"
            )

    def _refute(self, link: Link, first: Attempt) -> str:
        """Records the refutation, or says why there is none."""
        if first.setting is not self.bench.settings(link.statement)[0]:
            return "it may be about another system"
        unfolding, around = first.unfolding, first.setting.around
        kind = doubt_about_kind(link, unfolding, around)
        other = doubt_about_reading(link, unfolding, around) or doubt_about_symbols(
            link, unfolding, around, first.setting.frame.symbols
        )
        if other or (kind and not self._is_slip(link, first, kind)):
            return kind or other
        if link.sign == "==" or kind:
            return self.record_refutation(link, first, self.trial(link, with_hints=True))
        return self.record_refutation(link, first, self._within_all_bounds(link, first))

    def record_refutation(self, link: Link, first: Attempt, outcome: Outcome) -> str:
        """Or says why there is none. The `outcome` is that of all readings, and `first` the likeliest."""
        bench, unfolding, around = self.bench, first.unfolding, first.setting.around
        if outcome.status != "false" or outcome.attempt is None or outcome.sample is None:
            return outcome.why
        attempt, sample = outcome.attempt, outcome.sample
        if "0" in link.texts and link.sign == "==" and attempt.case.point is None:
            return "the equations have no such equilibrium to try it at"
        if _confirms_total(link, attempt):
            attempt.unfolding.guess = ""
        is_special = attempt.system and around.special_case and link.sign == "=="
        is_slip = bool(is_special) and not unfolding.values[0].is_Matrix and self._is_near_miss(link, first)
        doubt = bench.doubt(attempt, is_slip=is_slip)
        if doubt and self._needs_no_rates(link, first):
            plain = replace(attempt.unfolding, guess="")
            doubt = bench.doubt(
                attempt._replace(setting=bench.setting(link.statement, None), unfolding=plain)
            )
        if doubt := doubt or _doubt_about_branches(attempt):
            return doubt
        place, claim = ("step", link.statement, link.start), _claim(link, attempt)
        reason = "" if link.sign == "==" else say("It is false at these values.")
        differences = list(_differences(link, attempt, sample))
        bench.refute(place, claim, outcome, differences, self._origin(link, attempt), reason)
        self.false.append((link, attempt))
        return ""

    def _is_slip(self, link: Link, first: Attempt, doubt: str) -> bool:
        """Whether it cannot be the condition or the definition that its kind allows it to be."""
        left, right = first.unfolding.values
        rest, document = first.setting.frame.rest, self.bench.document
        if rest is None or not rest.system.infected or left.is_Matrix or right.is_Matrix:
            return False
        if doubt == CONDITION:
            words = document.words(document.sentence(link.statement))
            is_asserted = len(link.statement.sides) > 2 and not any(says(t, words) for t in _RESERVATIONS)
            return is_asserted and self._is_never_true(link, first)
        is_imposed = says("imposed", first.unfolding.glossary.lead(link.statement)[-LEAD:])
        return doubt in (EQUATION, DEFINITION) and not is_imposed and self._is_near_miss(link, first)

    def _is_never_true(self, link: Link, first: Attempt) -> bool:
        """No author means a condition whose opposite is a theorem."""
        left, right = first.unfolding.values
        if link.is_along_solutions(first.unfolding.glossary) or len((left - right).free_symbols) < 2:
            return False
        if not (left - right).free_symbols <= first.setting.frame.symbols:
            return False
        opposite = Ordered(left, ">=" if "<" in link.sign else "<=", right)
        return self.bench.trial([first._replace(case=Case(), assertion=opposite)]).status == "holds"

    def _is_near_miss(self, link: Link, first: Attempt) -> bool:
        """Whether one stroke makes it true along all solutions, or at the endemic point."""
        setting, unfolding = first.setting, first.unfolding
        sides, frame = link.read(unfolding.glossary), setting.frame
        is_moving = link.is_along_solutions(unfolding.glossary)
        is_short = len(sp.Tuple(*sides).free_symbols) < MIN_SYMBOLS - is_moving
        if is_short or not sp.Tuple(*unfolding.values).has(*frame.states):
            return False
        cases = [
            case for case in setting.around.cases(subject_of(link, unfolding), False) if case.point != FREE
        ]
        if frame.rest and frame.rest.has_other_points:
            cases = [case for case in cases if case.point is None]

        def mended() -> Iterator[Attempt]:
            for side, other in zip(sides, reversed(unfolding.values), strict=True):
                for formula in repairs(side):
                    value = unfolding.scalar(formula, link.statement).xreplace(unfolding.totals)
                    yield from (
                        Attempt(setting, unfolding, case, Equal((value,), (other,))) for case in cases
                    )

        return self.bench.trial(mended()).status == "holds"

    def _needs_no_rates(self, link: Link, first: Attempt) -> bool:
        """Whether it is a slip in any model: never true, or one sign from the derivative of a formula."""
        unfolding = first.unfolding
        left, right = link.read(unfolding.glossary)
        if link.sign != "==":
            return not sp.Tuple(left, right).has(Slope) and self._is_never_true(link, first)
        if not isinstance(left, Slope) or link.is_along_solutions(unfolding.glossary):
            return False
        values = (unfolding.scalar(formula, link.statement) for formula in (-right, *sign_changes(right)))
        mended = (Equal(tuple(unfolding.values[:1]), (value,)) for value in values)
        return self.bench.trial(first._replace(case=Case(), assertion=a) for a in mended).status == "holds"

    def _within_all_bounds(self, link: Link, first: Attempt) -> Outcome:
        """An inequality must fail under every bound that may be meant, whichever side of 1 R0 is on."""
        around, subject = first.setting.around, subject_of(link, first.unfolding)
        bounds, outcome = around.all_bounds(subject), Outcome(why="it could not be tried within the region")
        for threshold in around.thresholds(subject):
            tried = (
                a._replace(case=a.case + bounds + threshold)
                for a in _plain_attempts(link, first.setting, True)
            )
            outcome = self.bench.trial(tried)
            if outcome.status != "false" or outcome.attempt is None:
                return Outcome(why="it may rest on bounds that the text has set")
            attempt = outcome.attempt
            samples = attempt.setting.frame.locus(attempt.case).samples(Ordered.trials)
            if sum(attempt.assertion.at(sample) is False for sample in samples) < MIN_FAILURES:
                return Outcome(why="it fails only at values that the text may rule out")
        return outcome

    def _origin(self, link: Link, attempt: Attempt) -> int | None:
        """The earlier slip, if the link's right side follows from that of a false link with the same left."""
        left, right = attempt.unfolding.values
        for earlier, old in self.false:
            if old.setting.frame is attempt.setting.frame and not left.is_Matrix and earlier.sign == "==":
                before, wrong = old.unfolding.values
                if before.is_Matrix:
                    continue
                # The slip is made good by adding its error, or taking it away, whichever side it has gone to.
                weights = (1, -1, *_inner_slopes(link, earlier, attempt.unfolding))
                mended = (_assertion(link, left - weight * (before - wrong), right) for weight in weights)
                if self.bench.trial(attempt._replace(assertion=a) for a in mended).status == "holds":
                    return self.bench.slips[earlier.statement]
        return None


def _inner_slopes(link: Link, earlier: Link, unfolding: Unfolding) -> Iterator[sp.Expr]:
    """The factor with which the chain rule hands an error in dT/dx on to dW/dx."""
    outer, inner = (own.read(unfolding.glossary)[0] for own in (link, earlier))
    if isinstance(outer, Slope) and isinstance(inner, Slope) and inner.args[0] in unfolding.used:
        with suppress(InputError):
            slope = Slope(outer.args[0], inner.args[0])
            yield next(unfoldings(unfolding.glossary, link.statement, [slope])).values[0]


def _confirms_total(link: Link, attempt: Attempt) -> bool:
    """Whether the chain spells out the states that are guessed for a total, or fits them but for a term."""
    unfolding = attempt.unfolding
    left, right = unfolding.values
    opening = unfolding.glossary.scalars.value(link.statement.sides[0])
    if not isinstance(opening, Rate) or opening.args[0] not in unfolding.totals or len(unfolding.totals) > 1:
        return False
    members = sp.Add.make_args(unfolding.totals[opening.args[0]])
    if sp.Add(*map(Rate, members)) in link.read(unfolding.glossary):
        return True
    return len(terms(left - right)) == 1 and all(right.has(x) for x in members)


def _is_renaming(attempt: Attempt) -> bool:
    """Whether it says only that the states at a point are those with its mark, as N = N^* does."""
    left, right = attempt.unfolding.values
    if attempt.case.point is None or left.is_Matrix or right.is_Matrix:
        return False
    plain = {y: x for x, y in at_point(attempt.unfolding.glossary.states, STAR).items()}
    is_identified = any(y - x in attempt.case.equations for y, x in plain.items())
    return is_identified and agree(left.xreplace(plain), right.xreplace(plain))


def _is_only_mentioned(link: Link, attempt: Attempt) -> bool:
    """Whether it follows from other inequalities, but no word or arrow says that it does."""
    statement = link.statement
    if not attempt.case.bounds or statement.is_display or len(statement.sides) > 2:
        return False
    lead = attempt.unfolding.glossary.lead(statement)
    return not (says("concluding", lead) or says("premise", lead) or re.search(r"arrow|iff|implies", lead))


def _is_assumed(link: Link, attempt: Attempt) -> bool:
    """Whether the inequality was taken for a range of the parameters, so that it would prove itself."""
    rest, (left, right) = attempt.setting.frame.rest, attempt.unfolding.values
    if link.sign == "==" or rest is None or left.is_Matrix or right.is_Matrix:
        return False
    gaps = {c.lhs - c.rhs for c in rest.domain.conditions if isinstance(c, sp.Rel)}
    return not gaps.isdisjoint((left - right, right - left))


def subject_of(link: Link, unfolding: Unfolding) -> Subject:
    glossary = unfolding.glossary
    sides = link.read(glossary)
    # A bound on the states is about all solutions, unless its own sentence names an equilibrium.
    is_bound = link.sign != "==" and not says("equilibrium", glossary.lead(link.statement))
    return Subject(
        frozenset(sp.Tuple(*sides).free_symbols),
        frozenset(sp.Tuple(*unfolding.values).free_symbols),
        frozenset(side for side in sides if side.is_Symbol),
        can_rest=not link.is_along_solutions(glossary),
        is_bound=is_bound,
    )


def _assertion(link: Link, left: sp.Expr, right: sp.Expr) -> Assertion:
    if not left.is_Matrix and not right.is_Matrix:
        return Equal((left,), (right,)) if link.sign == "==" else Ordered(left, link.sign, right)
    if link.sign == "==" and right == 0:
        return Equal(tuple(left), (sp.S.Zero,) * len(left))
    if link.sign != "==" or not (left.is_Matrix and right.is_Matrix) or left.shape != right.shape:
        raise InputError("its sides have different shapes")
    return Equal(tuple(left), tuple(right))


def _plain_attempts(link: Link, setting: Setting, with_hints: bool) -> Iterator[Attempt]:
    glossary = setting.frame.glossary
    for sides in link.readings(glossary):
        for unfolding in unfoldings(glossary, link.statement, sides):
            assertion = _as_solution(link, setting, unfolding) or _assertion(link, *unfolding.values)
            for case in setting.around.cases(subject_of(link, unfolding), with_hints):
                yield Attempt(setting, unfolding, case, assertion)


def attempts(link: Link, with_hints: bool, setting: Setting) -> Iterator[Attempt]:
    if not (with_hints or setting.is_stated):
        return
    plain = []
    for attempt in _plain_attempts(link, setting, with_hints):
        yield attempt
        plain.append(attempt)
    if link.sign != "==" and plain:
        left, right = plain[0].unfolding.values
        subject = subject_of(link, plain[0].unfolding)
        for hypothesis in setting.around.hypotheses(subject, {left - right, right - left}):
            yield from (attempt._replace(case=attempt.case + hypothesis) for attempt in plain[:6])


def _as_solution(link: Link, setting: Setting, unfolding: Unfolding) -> Assertion | None:
    """For x(t) = f(t): that f solves the equation of x, and starts at the first value or at any."""
    (x, course), rest = unfolding.values, setting.frame.rest
    if link.sign != "==" or rest is None or x.is_Matrix or course.is_Matrix:
        return None
    states = [y for y in rest.system.states if x.has(y)]
    if not states or x.has(TIME) or not course.has(TIME) or course.has(*rest.system.states):
        return None
    start, y = tidy(course.xreplace({TIME: 0})), states[0]
    slope = x.diff(y)
    is_first = all(re.search(r"_0$", s.name) for s in start.free_symbols) or any(
        re.fullmatch("[Cc](?:_.)?", s.name) for s in start.free_symbols
    )
    if not is_first or not start.free_symbols:
        return None
    # Where x has the value f, solved for one of its states.
    value = sp.solve_linear(x, course, [y])
    if value[0] != y or slope == 0:
        return None
    unfolding.needs_system, unfolding.doubt = True, "it is read as the solution of a differential equation"
    return Equal((rest.growth(x).xreplace({y: value[1]}),), (course.diff(TIME),))


def _doubt_about_branches(attempt: Attempt) -> str:
    """A root or a maximum may agree with the other side on just the range that is meant."""
    if isinstance(attempt.assertion, Equal):
        samples = attempt.setting.frame.locus(attempt.case).samples(Ordered.trials)
        has_branches = sp.Tuple(*attempt.unfolding.values).has(sp.Abs, sp.Max, sp.Min) or any(
            not power.exp.is_Integer for power in sp.Tuple(*attempt.unfolding.values).atoms(sp.Pow)
        )
        if has_branches and any(map(attempt.assertion.at, samples)):
            return "it is true for some values, which the text may mean"
    return ""


def _claim(link: Link, attempt: Attempt) -> Claim:
    left, right = link.read(attempt.unfolding.glossary)
    if link.sign == "==":
        return Claim("value", shown(right), expression=shown(left))
    return Claim("inequality", written(left, link.sign, right))


def _differences(link: Link, attempt: Attempt, sample: Sample) -> Iterator[Difference]:
    """What the right side is, and what the left side comes to."""
    left, right = attempt.unfolding.values
    if not left.is_Matrix:
        printed = link.read(attempt.unfolding.glossary)
        # The left side is in the author's own names, unless it is an operation that is yet to be done.
        is_done = (
            not printed[0].atoms(AppliedUndef) and not printed[0].has(Rate) and printed[0].is_commutative
        )
        derived = (
            printed[0] if is_done and not printed[0].atoms(sp.Function) else _in_own_names(left, attempt)
        )
        own = right if printed[1].atoms(sp.Function) else printed[1]
        values = (as_number(sample.ball(side)) for side in (right, left))
        yield Difference(
            "value", own, derived if link.sign == "==" and "0" not in link.texts else None, *values
        )
        return
    for i in range(left.rows):
        for j in range(left.cols):
            own = right[i, j] if right.is_Matrix else right
            if Equal((left[i, j],), (own,)).at(sample) is False:
                values = (as_number(sample.ball(side)) for side in (own, left[i, j]))
                yield Difference(f"({i + 1}, {j + 1})", own, tidy(left[i, j]), *values)


def _in_own_names(value: sp.Expr, attempt: Attempt) -> sp.Expr:
    """With the totals that the system defines, where that is shorter."""
    system, value = attempt.setting.frame.system, tidy(value)
    for name in system.equations.definitions if system else ():
        total = system.equations.expand(name) if system else name
        if total.is_Add and all(term.is_Symbol for term in total.args):
            forms = (
                tidy(sp.expand(value.xreplace({x: name - (total - x)}))) for x in total.args if value.has(x)
            )
            value = min((value, *forms), key=length) if length(value) < 60 else value
    return value
