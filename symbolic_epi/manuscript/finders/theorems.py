"""Theorems on stability, on the number of equilibria and on the direction of the bifurcation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import DERIVED_R0, ENDEMIC, FREE, Interpretation
from symbolic_epi.manuscript.attribution import Candidate
from symbolic_epi.manuscript.cells import has_name, number_in
from symbolic_epi.manuscript.faces import inflows_against
from symbolic_epi.manuscript.finders.missing_points import against_point
from symbolic_epi.manuscript.finders.results import Question, Result, Search, Thresholds, symbols_in
from symbolic_epi.manuscript.finders.thresholds import is_special_case
from symbolic_epi.manuscript.infected import States
from symbolic_epi.manuscript.names import FREE_MARKS, R0_NAMES, head
from symbolic_epi.manuscript.sentences import sentences_of
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.theorems.context import Context
from symbolic_epi.manuscript.theorems.grammar import NOT_UNIQUE, Assertion
from symbolic_epi.manuscript.theorems.passages import Names, Passage, first_word, passages
from symbolic_epi.manuscript.theorems.printed_points import alternatives_at
from symbolic_epi.manuscript.theorems.words import Condition
from symbolic_epi.manuscript.vocabulary import pattern, says
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain

MAX_THEOREMS, MIN_SYMBOLS = 100, 3


@dataclass(frozen=True, eq=False)
class Unread(Result):
    """A sentence that looks like a theorem."""

    reason: str

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        raise InputError(self.reason)


@dataclass(frozen=True, eq=False)
class Theorem(Result):
    """One assertion of a sentence, about the point `at`, or else about that which its label stands for."""

    assertion: Assertion
    at: str | None
    context: Context

    def among(self, candidates: list[Candidate]) -> list[Candidate]:
        """One system alone: what is true of a sub-model must not prove what is said of the whole."""
        if self.assertion.names_sub_model and not candidates[0].is_cited:
            raise InputError("it is about a sub-model that it does not cite")
        return [self.context.system(self.statement, candidates, self._names())]

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        if not system.infected:
            raise InputError(f"system {system.number} shows no infection")
        self.context.require_printed_model(system, self.statement)
        if self.at is None and self.of != "bifurcation":
            if against := list(self._against_point(system)):
                yield from against
            elif kind := self.context.labels.kind_by_entries(
                self.assertion.subject.label, self.start, system
            ):
                yield from replace(self, at=kind).questions(system, thresholds)
            else:
                yield from self._at_printed_point(system)
            return
        if (self.at == ENDEMIC and system.has_boundaries) or self._is_partly_free(system):
            yield from self._at_printed_point(system)
            return
        if self.context.is_in_example(self.statement) and not self._is_general():
            yield from self._in_example(system)
            return
        doubt = self.assertion.doubt or self._doubt(system)
        for meaning in self._meanings(system):
            claims = self._claims(system, meaning)
            own = doubt or self._doubt_about_names(system, meaning)
            assuming = (self.assertion.remark,) if self.assertion.remark else ()
            # R0 may be printed after the sub-models. It is the whole model's if it is right for that.
            is_whole = len(self._conditions()) == 1 and self.context.names_whole(self.statement)
            is_far = bool(is_whole and meaning.doubt and self._r0(meaning))
            question = Question(
                claims,
                replace(meaning, doubt="") if is_far else meaning,
                assuming=assuming,
                doubt=own,
                r0=self._r0(meaning),
                is_r0_borrowed=is_far or self._borrows(system, meaning),
                vanishing=self._vanishing(system),
            )
            yield from self._within_ranges(question, system)

    def _vanishing(self, system: System) -> States:
        return system.infected if self.assertion.is_extinction else ()

    def _against_point(self, system: System) -> Iterator[Question]:
        """It is false if no equilibrium has the zeros of its point."""
        assertion, label = self.assertion, self.assertion.subject.label
        entries = self.context.labels.printed_point(label, self.start, system)
        zeros = [x for x, entry in zip(system.states, entries, strict=False) if entry == "0"]
        if not 0 < len(zeros) < len(entries) or assertion.printed not in ("1", "stable", "globally-stable"):
            return
        if len(assertion.cases) > 1 or not inflows_against(system, zeros):
            return
        for meaning in self._meanings(system):
            doubt = assertion.doubt.replace(NOT_UNIQUE, "") or self._doubt(system)
            question = Question(self._claims(system, meaning), meaning, doubt=doubt)
            if against := against_point(question, system, zeros):
                yield from self._within_ranges(against, system)

    def _is_partly_free(self, system: System) -> bool:
        """As an "immune-free" point is, or one that is free of one strain."""
        label = self.assertion.subject.label
        entries = self.context.labels.printed_point(label, self.start, system) if label else []
        is_infected = any(
            e != "0" for x, e in zip(system.states, entries, strict=False) if x in system.infected
        )
        return self.at == FREE and "0" in entries and is_infected

    def _within_ranges(self, question: Question, system: System) -> Iterator[Question]:
        """The question, and then the same within the ranges that the text hints at."""
        yield question
        claims, hinted = question.claims, self.context.ranges(system).hinted(self.statement.block)
        if hinted := [text for text in hinted if text not in claims[0].when and not question.doubt]:
            narrower = tuple(replace(claim, when=(*claim.when, *hinted)) for claim in claims)
            yield replace(question, claims=narrower, assuming=tuple(hinted), is_stated=False)

    def _borrows(self, system: System, meaning: Interpretation) -> bool:
        """Whether a reproduction number in it was printed for an earlier system."""
        first = min(other.block.stretch.start for other in self.context.systems)
        sources = (m.source for name, m in meaning.meanings.items() if name.name in self._names())
        return any(source and first < source.start < system.block.stretch.start for source in sources)

    def _at_printed_point(self, system: System) -> Iterator[Question]:
        """By the signs of its entries, or of the Routh-Hurwitz quantities of the Jacobian there."""
        assertion, label = self.assertion, self.assertion.subject.label
        entries = self.context.labels.printed_point(label, self.start, system) if label else []
        is_plain = assertion.printed in ("stable", "unstable") or assertion.doubt == NOT_UNIQUE
        if (
            not entries
            or not is_plain
            or len(assertion.cases) > 1
            or self.context.is_in_example(self.statement)
        ):
            raise InputError(
                "the model has several kinds of endemic point"
                if self.at
                else f"it is not clear which equilibrium {label} is"
            )
        printed = next(self.interpretations(entries, system, FREE, self.context.thresholds))
        values = [system.equations.expand(printed.written_out(value)) for value in printed.values]
        if not sp.Tuple(*values).free_symbols <= system.equations.parameters:
            raise InputError(f"{label} is not printed in the parameters alone")
        point, assuming = (
            dict(zip(system.states, values, strict=True)),
            (f"the point is {label}, as printed",),
        )
        at = ENDEMIC if any(point[x] != 0 for x in system.infected) else FREE
        for meaning in self._meanings(system):
            doubt = assertion.doubt or self._doubt(system) or self._doubt_about_names(system, meaning)
            if self._borrows(system, meaning):
                raise InputError("its reproduction number is printed for another system")
            claim = self._claims(system, meaning)[0]
            asked = Question((), meaning, assuming=assuming, doubt=doubt, shown=replace(claim, at=at), r0="")
            for claims, is_shortcut in alternatives_at(point, system, claim):
                if claims:
                    yield from self._within_ranges(
                        replace(asked, claims=claims, is_shortcut=is_shortcut), system
                    )

    def _is_general(self) -> bool:
        is_deduced = "example" in self.assertion.doubt
        is_theorem = self.context.sentences.theorem_at(self.start) is not None
        return is_theorem or (bool(self.assertion.cases[0]) and not is_deduced)

    def _in_example(self, system: System) -> Iterator[Question]:
        """At the likeliest values alone, since many others would fit a bare word by chance."""
        doubt = "it may be about other values"
        sets = [values for values in system.values.at(self.start) if values.is_stated]
        if len(sets) != 1 or self.of == "bifurcation":
            raise InputError("it is about an example whose values are not certain")
        claims = tuple(replace(claim, scenario=sets[0].label) for claim in self._bare_claims())
        yield Question(claims, Interpretation([]), doubt=doubt, values=sets[0], conditions=sets[0].conditions)

    def _conditions(self) -> list[Condition]:
        found = [condition for case in self.assertion.cases for condition in case]
        if self.of == "bifurcation":
            found.append(Condition(self.assertion.subject.label, "=", "1"))
        return [c._replace(left=c.left or self.context.usual_threshold()) for c in found]

    def _names(self) -> list[str]:
        """The reproduction numbers that its conditions compare."""
        heads = (head(side) for c in self._conditions() for side in (c.left, c.right))
        known = (*self.context.thresholds, *R0_NAMES)
        return list(dict.fromkeys(found.name for found in heads if found and found.name in known))

    def _meanings(self, system: System) -> Iterator[Interpretation]:
        """Those with the manuscript's own R0, if it has one."""
        texts = [side for c in self._conditions() for side in (c.left, c.right)]
        for meaning in self.interpretations(texts, system, FREE, self.context.thresholds):
            if all(m.is_stated for m in meaning.meanings.values()):
                yield meaning

    def _claims(self, system: System, meaning: Interpretation) -> tuple[Claim, ...]:
        """States may stand only in a reproduction number, or with the mark of the disease-free point."""
        others = {name: m for name, m in meaning.meanings.items() if name.name not in R0_NAMES}
        for name in sp.Tuple(*meaning.values).free_symbols:
            is_free = name.name in system.marked and system.marked[name.name].mark in FREE_MARKS
            varies = system.equations.expand(replace(meaning, meanings=others).written_out(name)).has(
                *system.states
            )
            if varies and not is_free and name.name not in self._names():
                raise InputError("its conditions hold states, and not only parameters")
        sides = map(plain, meaning.values)
        stated = self.context.ranges(system).stated(self.start)
        claims: list[Claim] = []
        for case in self.assertion.cases:
            when = (*(f"{next(sides)} {c.sign} {next(sides)}" for c in case), *stated)
            claims += [replace(claim, when=when, let=meaning.let) for claim in self._bare_claims()]
        return tuple(claims)

    def _bare_claims(self) -> list[Claim]:
        assertion = self.assertion
        if assertion.printed == "only":
            if self.at != FREE:
                raise InputError("it is not clear which equilibria it counts")
            return [Claim("existence", "0", at=ENDEMIC), Claim("existence", "1", at=FREE)]
        at = None if self.of == "bifurcation" else self.at or ENDEMIC
        return [Claim(assertion.of, assertion.printed, at=at)]

    def _r0(self, meaning: Interpretation) -> str:
        """The manuscript's own R0, if that is the only reproduction number, and is only compared with 1."""
        names, conditions = self._names(), self._conditions()
        if len(names) != 1:
            return ""
        name, values = sp.Symbol(names[0]), meaning.values
        pairs = [pair for pair in zip(values[::2], values[1::2], strict=True) if sp.Tuple(*pair).has(name)]
        is_plain = all(set(pair) == {name, sp.S.One} for pair in pairs)
        return name.name if is_plain and pairs and conditions else ""

    def _doubt(self, system: System) -> str:
        assertion, context = self.assertion, self.context
        if assertion.region and not context.labels.is_whole_region(assertion.region, self.start):
            return "it is restricted to a region"
        if not assertion.cases[0] and assertion.printed != "forward":
            return "it states no condition, and may rest on one elsewhere"
        if self.of == "bifurcation" and context.sentences.theorem_at(self.start) is None:
            return "it may be about some values only"
        if self.at == ENDEMIC and self.of == "stability" and not self._names():
            return "it may be about one of several endemic points"
        if assertion.is_extinction and (words := says("bistable", context.sentences.text)):
            return f"it may be meant for small outbreaks only ('{words}')"
        if self.at == FREE and self.of == "existence":
            return "it may count other equilibria"
        return context.doubt(system, self.statement, self.at)

    def _doubt_about_names(self, system: System, meaning: Interpretation) -> str:
        if any(m.value == DERIVED_R0 for m in meaning.meanings.values()):
            return "the manuscript's own R0 was not found"
        bare = sp.Tuple(*meaning.values).free_symbols
        if not self._names() and len(symbols_in(meaning)) < MIN_SYMBOLS:
            return "its condition may come on top of one on R0"
        if self.of == "bifurcation" and bare & {sp.Symbol("a"), sp.Symbol("b")}:
            return "a and b may be the coefficients of the centre manifold"
        if any(
            not c.left for case in self.assertion.cases for c in case
        ) and not self.context.has_one_threshold(system):
            return "the manuscript has several reproduction numbers"
        for name in bare - system.equations.symbols:
            formulas = [
                d for d in self.context.document.definitions.get(name.name, []) if has_name(d.formula)
            ]
            if name.name not in self._names() and len(formulas) > 1:
                return f"{name} has several formulas"
        return ""


def find_theorems(search: Search) -> list[Result]:
    context = theorem_context(search)
    found: list[Result] = []
    symbols = {s.name for system in search.systems for s in system.equations.symbols}
    for passage in passages(context.sentences, Names(search.thresholds.keys(), symbols)):
        if context.is_own(passage.span.stop - 1):
            found += _results(passage, context)
    return found[:MAX_THEOREMS]


def theorem_context(search: Search) -> Context:
    return Context(sentences_of(search.document), search.systems, _general(search))


def _general(search: Search) -> Thresholds:
    """Without the numbers, approximations and special cases, where a name has another formula."""
    rough = {result.statement for result in search.found if result.of == "R0" and result.doubt}
    found = {}
    for name, definitions in search.thresholds.items():
        if formulas := [d for d in definitions if not number_in(d.formula)]:
            special = {d.statement for d in formulas if is_special_case(d.statement, search.document)}
            found[name] = [d for d in formulas if d.statement not in rough | special] or formulas
    return found


def _results(passage: Passage, context: Context) -> Iterator[Result]:
    start = first_word(context.sentences, passage.span)
    block = range(start, passage.span.stop)

    def statement(offset: int) -> Statement:
        return Statement(("",), (), (offset,), block, is_display=False)

    if passage.unread:
        said = pattern("stable").search(context.sentences.text, start, block.stop)
        place = said.start() if said else start
        yield Unread("theorem", statement(place), place, passage.unread)
    for assertion in passage.assertions:
        own = statement(assertion.start)
        try:
            yield Theorem(assertion.of, own, own.start, assertion, _point(assertion, context), context)
        except InputError as error:
            yield Unread(assertion.of, own, own.start, error.problem)


def _point(assertion: Assertion, context: Context) -> str | None:
    subject = assertion.subject
    if assertion.region and context.labels.kind(assertion.region, assertion.start):
        raise InputError(f"{assertion.region} is a point, and no region")
    if assertion.of == "bifurcation":
        return None
    known = context.labels.kind(subject.label, assertion.start) if subject.label else subject.kind
    if subject.kind not in (None, known) or not (known or subject.label):
        raise InputError(f"it is not clear which equilibrium {subject.label} is")
    return known
