"""Why each sign of a proof holds, in the shortest argument that a reader can follow.

The certificate has proved the sign. What is sought here is a form of the quantity that shows it: as it
stands, factored, through R0, after the certificate's substitutions, or by derivatives. What is long is set
aside for the supplement.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symbolic_epi.algebra.coefficient_signs import Sign, evident_sign
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.field import Field, is_zero
from symbolic_epi.algebra.forms import factored, length
from symbolic_epi.algebra.relations import SIGNS, compared, without_root
from symbolic_epi.analysis.results import R0
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.exposition.case_analysis import all_cases
from symbolic_epi.methods.exposition.elimination import by_elimination
from symbolic_epi.methods.exposition.exponentials import by_derivatives, monotone_part
from symbolic_epi.methods.exposition.no_solution import no_solution
from symbolic_epi.methods.exposition.substitutions import NewSymbols, Substitution, by_gaps, so
from symbolic_epi.methods.exposition.visible import MAX_TERMS_TO_FACTOR, Inspection, visible_form
from symbolic_epi.methods.steps import Step, Steps, named, starred
from symbolic_epi.model import Model
from symbolic_epi.notation.phrase import Phrase, say
from symbolic_epi.prover.certificate import Certificate, Move
from symbolic_epi.prover.signs import certify

MAX_SHOWN, MAX_ARGUMENT = 100, 190
MAX_NAME, MAX_TO_RETRY, MAX_TO_REWRITE = 14, 80, 600


def with_reasons(steps: Steps, model: Model) -> Steps:
    """The steps, each followed by the arguments for its signs."""
    meanings: dict[sp.Basic, sp.Basic] = {}
    argued, states = [], model.states
    spare = named(next((letter for letter in "PTUW" if letter not in model.symbols), "P"))
    new = NewSymbols(model.symbols)
    for step in steps:
        meanings |= {left: right for left, right in step.shown if left.is_Symbol and left not in states}
        meanings |= step.known
        stars = starred([*states, *step.varying]) if step.at_point else {}
        arguments = _Arguments(step.r0, step.strains, spare, new, stars, meanings)
        argued += [replace(step, signs=()), *arguments.of(step.signs)]
        # The next block or case may use the same names for other things.
        meanings = {
            x: value for x, value in meanings.items() if not any(sign.has(x) for sign, _ in step.signs)
        }
    return tuple(argued)


class _Arguments:
    """For the signs of one step. They may share a substitution. `spare` names a quantity that has no name."""

    def __init__(
        self,
        r0: sp.Expr | None,
        strains: Mapping[sp.Symbol, sp.Expr],
        spare: sp.Symbol,
        new: NewSymbols,
        stars: Mapping[sp.Symbol, sp.Symbol],
        meanings: Mapping[sp.Basic, sp.Basic],
    ) -> None:
        self.r0, self.spare, self.new, self.stars = r0, spare, new, stars
        self.numbers = {} if r0 is None else {R0: r0, **strains}
        self.meanings = {name: value for name, value in meanings.items() if name != R0}
        self.last: Substitution | None = None
        self.is_nested = False
        """Whether an earlier substitution has rewritten the conditions, and R0 with them."""

    def of(self, signs: Sequence[tuple[sp.Basic, Certificate]]) -> Iterator[Step]:
        seen, facts, harder = list[sp.Basic](), dict[sp.Rel, None](), []
        for sign, certificate in dict.fromkeys(signs):
            if certificate.moves[0].rule == "given" or sign.args == (R0, 1):
                continue
            sees = self._inspection(certificate)
            # A formula that was certified as it stands, such as m N_0 + k, has no name to be looked up.
            is_formula = sign == certificate.statement and isinstance(sign, sp.Rel) and not sign.lhs.is_Symbol
            names = set() if is_formula else _own_names(sign)
            is_shown = isinstance(sign, sp.Rel) and names <= self.meanings.keys()
            if is_shown and sees(sign.lhs - sign.rhs) in SIGNS[sign.rel_op]:
                seen += [sign] if names or sees.used else []
                facts |= sees.used
            else:
                harder.append((sign, certificate))
        if seen:
            yield Step(self._starred(_by_inspection(list(dict.fromkeys(seen)), list(facts))))
        for sign, certificate in harder:
            yield from map(self._with_stars, self._argument(sign, certificate))

    def _inspection(self, certificate: Certificate) -> Inspection:
        facts = [self.hypothesis(c) for c in certificate.domain.conditions if isinstance(c, sp.Rel)]
        ranges = dict(certificate.domain.ranges)
        ranges |= {star: ranges[x] for x, star in self.stars.items() if x in ranges}
        facts += [fact.xreplace(self.stars) for fact in facts if fact.has(*self.stars)]
        return Inspection(Domain(ranges), facts, self.meanings)

    def hypothesis(self, condition: sp.Basic) -> sp.Basic:
        """With R0 in the place of its formula."""
        if not isinstance(condition, sp.Rel) or self.r0 is None:
            return condition
        is_rewritten = (
            condition.rhs == 0 and self.is_nested and is_zero(condition.lhs + 1 - without_root(self.r0))
        )
        if condition.args == (self.r0, 1) or is_rewritten:
            return condition.func(R0, 1, evaluate=False)
        return condition

    def _argument(self, sign: sp.Basic, certificate: Certificate) -> Steps:
        statement = certificate.statement
        if sign is sp.false:
            return no_solution(certificate.domain, self.numbers, self.spare, self.new) or _by_cases(
                sign, certificate
            )
        if not isinstance(sign, sp.Rel) or not isinstance(statement, sp.Rel):
            return _by_cases(sign, certificate)
        opening, goal = list[Step](), sign
        if sign.rhs != 0 or length(sign) > MAX_NAME:
            goal = compared(self.new.name(self.spare.name, sign), sign.rel_op)
            opening.append(
                Step(say("We show that {sign}, where", sign=goal), [(goal.lhs, sign.lhs - sign.rhs)])
            )
        with suppress(NotDerived):
            if steps := self._shortest(goal, certificate):
                return (*opening, *steps)
        return _by_cases(sign, certificate)

    def _shortest(self, sign: sp.Rel, certificate: Certificate) -> Steps | None:
        """The certificate's own argument, unless it has none, or makes a short formula very long."""
        last = self.last
        own = self._direct(sign, certificate)
        if own and (not _has_aside(own) or length(certificate.statement) > MAX_TO_RETRY):
            return own
        other = self._by_elimination(sign, certificate)
        if own and (not other or _has_aside(other)):
            return own
        self.last = last
        return other

    def _by_elimination(self, sign: sp.Rel, certificate: Certificate) -> Steps | None:
        statement, turn = certificate.statement, 1 if sign.rel_op == certificate.statement.rel_op else -1
        if statement.lhs.is_Symbol and _own_names(statement):
            # The certificate knows the quantity by a name alone.
            return None
        formula, wanted = turn * (statement.lhs - statement.rhs), SIGNS[sign.rel_op]
        found = by_elimination(sign.lhs, formula, wanted, certificate.domain, self.numbers, self.new.gap)
        return found and _short_or_aside(sign, found.steps, found.facts)

    def _direct(self, sign: sp.Rel, certificate: Certificate) -> Steps | None:
        statement, rules = certificate.statement, [move.rule for move in certificate.moves]
        # A proof may name the opposite of what the certificate is about.
        turn = 1 if sign.rel_op == statement.rel_op else -1
        formula = turn * (statement.lhs - statement.rhs)
        is_stated = not _own_names(statement)
        if is_stated and length(formula) <= MAX_TO_REWRITE:
            steps = self._rewritten(sign, formula, certificate) or by_gaps(sign, formula, certificate.domain)
            if steps:
                return steps
        if rules[:2] == ["change", "multiple"]:
            return self._as_multiple(sign, certificate)
        if set(rules) <= {"change", "squares", "evident"}:
            return self._substituted(sign, turn, certificate)
        if rules[0] == "monotone":
            return self._by_monotony(sign, formula, certificate)
        steps = by_derivatives(sign.lhs, Field(certificate.domain)(formula), SIGNS[sign.rel_op])
        return steps and _short_or_aside(sign, steps)

    def _rewritten(self, sign: sp.Rel, formula: sp.Expr, certificate: Certificate) -> Steps | None:
        """In factors, one of which may be R0 - 1."""
        field = Field(certificate.domain)
        value = field(formula)
        if value.size > MAX_TERMS_TO_FACTOR:
            return None
        forms = [visible_form(value) if evident_sign(value) in SIGNS[sign.rel_op] else factored(value)]
        if self.r0 not in (None, R0) and length(self.r0) <= MAX_TO_REWRITE:
            power = without_root(self.r0)
            with suppress(NotDerived):
                rest = value / field(power - 1)
                if rest.size <= value.size:
                    scale = factored(rest) if evident_sign(rest) is Sign.ANY else visible_form(rest)
                    forms.append(scale * ((R0 if power == self.r0 else R0**2) - 1))
        for form in sorted(forms, key=length):
            sees = self._inspection(certificate)
            sees.facts += [f.func(R0**2, 1, evaluate=False) for f in sees.facts if f.args == (R0, 1)]
            if length(form) <= MAX_SHOWN and sees(form) in SIGNS[sign.rel_op]:
                facts = [f.func(R0, 1, evaluate=False) if f.lhs == R0**2 else f for f in sees.used]
                return Step(say("We have"), [(sign.lhs, form)]), Step(so(sign, facts))
        return None

    def _substitution(self, move: Move, certificate: Certificate) -> tuple[Substitution, Steps]:
        found = Substitution(move, certificate.domain, self.r0, bool(self.stars), self.hypothesis, self.new)
        steps, self.last = found.steps(self.last), found
        return self.last, steps

    def _substituted(self, sign: sp.Rel, turn: int, certificate: Certificate) -> Steps:
        *moves, end = certificate.moves
        change = next((move for move in moves if move.rule == "change"), Move("change"))
        found, steps = self._substitution(change, certificate)
        has_squares = any(move.rule == "squares" for move in moves)
        if end.formula is not None and not has_squares:
            form = found.renamed(visible_form(Field(found.domain)(turn * end.formula)))
            if length(form) <= MAX_SHOWN:
                words = say("This gives") if steps else say("Likewise") if change.changes else say("We have")
                return *steps, Step(words, [(sign.lhs, form)]), Step(so(sign, found.facts))
        whole = partial(self._written_out, sign, turn, certificate, found)
        if end.terms <= MAX_TERMS_TO_FACTOR and _length(ending := whole()[-2:]) <= MAX_SHOWN:
            return *steps, *ending
        if has_squares:
            outcome = say(
                "Written out, {name} is then a sum of squares and of positive terms, so {sign}.",
                name=sign.lhs,
                sign=sign,
            )
        else:
            outcome = say(
                "Written out, {name} is then a long expression whose terms all have one sign, so {sign}.",
                name=sign.lhs,
                sign=sign,
            )
        return *steps, Step(outcome, aside=whole)

    def _written_out(self, sign: sp.Rel, turn: int, certificate: Certificate, found: Substitution) -> Steps:
        moves, cases = list[Move](), certificate.cases
        while cases:
            moves, cases = [*moves, *cases[0].moves], cases[0].cases
        formula = moves[-1].formula
        if formula is None:
            formula = certificate.statement.lhs - certificate.statement.rhs
        value = Field(found.domain)(turn * formula)
        top, bottom = (found.renamed(visible_form(part)) for part in (value.numerator, value.denominator))
        parts = {self.new.name(self.spare.name, top): top}
        whole = sp.Add(*parts) / bottom
        for squares in (move.formula for move in moves if move.rule == "squares"):
            above, below = map(found.renamed, sp.fraction(squares))
            name = self.new.name(self.spare.name, above)
            parts[name], whole = above, whole + name / below
        rows = [(sign.lhs, top / bottom)] if len(parts) == 1 else [(sign.lhs, whole), *parts.items()]
        words = say("This gives") if found.rows else say("We have")
        return *found.steps(None), Step(words, rows), Step(so(sign, found.facts))

    def _as_multiple(self, sign: sp.Rel, certificate: Certificate) -> Steps:
        (change, multiple, *_), rest = certificate.moves, certificate.lemmas[0]
        found, steps = self._substitution(change, certificate)
        factor, P = multiple.formula, self.spare
        words = say("This gives") if steps else say("We have")
        if rest.moves[0].rule == "evident":
            whole = factor * visible_form(Field(found.domain)(rest.statement.lhs))
            return _short_or_aside(sign, (*steps, Step(words, [(sign.lhs, whole)])))
        rows = [(sign.lhs, factor * P), (P, rest.statement.lhs)]
        r0 = self.r0
        for x, value in change.changes.items():
            r0 = None if r0 is None else r0.xreplace({x: value})
        inner = _Arguments(r0, {}, self.spare, self.new, {}, {})
        inner.is_nested = True
        return _short_or_aside(sign, (*steps, Step(words, rows), *inner.of([(compared(P, ">"), rest)])))

    def _by_monotony(self, sign: sp.Rel, formula: sp.Expr, certificate: Certificate) -> Steps | None:
        x, (start, *_) = certificate.moves[0].formula, certificate.lemmas
        turn = 1 if sign.rel_op in ("<", "<=") else -1
        factor, part = monotone_part(turn * formula, x, start.statement.lhs, Field(certificate.domain))
        relation = "<" + sign.rel_op[1:]
        if (
            falls := certify(compared(part.diff(x).expr(), relation), Domain(certificate.domain.ranges))
        ) is None:
            return None
        f, first, slope = named("phi"), named("phi_0"), named(f"phi_{x}")
        words = say(
            "Write {product}. Let {first} be the value of {f} at {zero}, and {slope} its derivative in {x}.",
            product={sign.lhs: turn * factor * f},
            first=first,
            f=f,
            zero={x: sp.S.Zero},
            slope=slope,
            x=x,
        )
        inner = _Arguments(self.r0, {}, self.spare, self.new, {}, {})
        signs = [(compared(first, "<="), start), (compared(slope, relation), falls)]
        return Step(words), *inner.of(signs), Step(say("Together these give {sign}.", sign=sign))

    def _starred(self, value: Any) -> Any:
        if isinstance(value, Phrase):
            return say(value.template, **{key: self._starred(part) for key, part in value.values.items()})
        if isinstance(value, list | tuple):
            return list(map(self._starred, value))
        if isinstance(value, Mapping):
            return {self._starred(left): self._starred(right) for left, right in value.items()}
        return value.xreplace(self.new.renamed | dict(self.stars)) if isinstance(value, sp.Basic) else value

    def _with_stars(self, step: Step) -> Step:
        rows = [(self._starred(left), self._starred(right)) for left, right in step.shown]
        aside = step.aside and partial(self._all_with_stars, step.aside)
        return replace(step, words=self._starred(step.words), shown=rows, aside=aside)

    def _all_with_stars(self, aside: Callable[[], Steps]) -> Steps:
        return tuple(map(self._with_stars, aside()))


def _own_names(sign: sp.Basic) -> set[sp.Symbol]:
    """The symbols that a proof has brought in, other than R0 and the starred ones."""
    return {x for x in sign.free_symbols if x == named(x.name) != R0 and not x.name.endswith("_star")}


def _by_inspection(signs: list[sp.Basic], facts: list[sp.Rel]) -> Phrase:
    if facts:
        return say("Since {facts}, we have {signs}.", facts=facts, signs=signs)
    return say("By inspection, {signs}.", signs=signs)


def _has_aside(steps: Steps) -> bool:
    return any(step.aside for step in steps)


def _length(steps: Steps) -> int:
    return sum(length(right) for step in steps for _, right in step.shown)


def _short_or_aside(sign: sp.Rel, steps: Steps, facts: Sequence[sp.Basic] = ()) -> Steps:
    ending = Step(so(sign, facts) if steps[-1].shown else say("Hence {sign}.", sign=sign))
    if _length(steps) <= MAX_ARGUMENT:
        return *steps, ending
    words = "A direct calculation, which is too long for the text, gives {sign}."
    return (Step(say(words, sign=sign), aside=partial(tuple, (*steps, ending))),)


def _by_cases(sign: sp.Basic, certificate: Certificate) -> Steps:
    if sign is sp.false:
        words = say("Eliminating one variable after another from the equations leads to a contradiction.")
    else:
        words = say("An analysis of cases, which is too long for the text, gives {sign}.", sign=sign)
    steps = [Step(words, aside=partial(all_cases, certificate))]
    if any(move.rule == "cells" for move in certificate.moves):
        steps.append(Step(say("Part of that analysis is by computer, in exact arithmetic.")))
    return tuple(steps)
