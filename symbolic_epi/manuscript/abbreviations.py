"""What the names in a printed formula stand for: plain symbols, states at a point, or abbreviations."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import has_name, number_in, tuple_in
from symbolic_epi.manuscript.document import Definition
from symbolic_epi.manuscript.indices import written_for
from symbolic_epi.manuscript.names import (
    FREE_MARKS,
    R0_NAMES,
    is_ornate,
    is_total,
    marked_names,
    name_in,
    spelling,
)
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model.values import by_name, suggestion
from symbolic_epi.notation.plain import plain
from symbolic_epi.syntax.arithmetic import written_out
from symbolic_epi.syntax.tokens import UnknownName

FREE, ENDEMIC = "disease-free", "endemic"
DERIVED_R0 = sp.Symbol("R0")
_DECIMAL = re.compile(r"(?<![_\w{.])(?:\d*\.\d+|\d{2,})|(?<=[^_]\{)(?:\d*\.\d+|\d{2,})")
MAX_MEANINGS, MAX_DEPTH = 3, 30


class Meaning(NamedTuple):
    """One formula that a name may stand for, with the statement that says so, or else what it assumes."""

    value: sp.Expr
    source: Statement | None = None
    assumes: str = ""
    is_stated: bool = True
    doubt: str = ""


@dataclass
class Interpretation:
    """The values of some printed formulas, with one meaning for each name that the system lacks."""

    values: list[sp.Expr]
    meanings: dict[sp.Symbol, Meaning] = field(default_factory=dict)
    doubt: str = ""

    @property
    def let(self) -> dict[str, str]:
        names = by_name(name for name, meaning in self.meanings.items() if name != meaning.value)
        return {name.name: plain(self.meanings[name].value) for name in names}

    def written_out(self, formula: sp.Basic) -> sp.Basic:
        return written_out([formula], {s: m.value for s, m in self.meanings.items() if s != m.value})[0]


class Abbreviations:
    """For the formulas of one statement, in one system, `at` a kind of point or in general.

    `thresholds` are the manuscript's formulas for reproduction numbers, by name.
    """

    def __init__(
        self, system: System, statement: Statement, at: str | None, thresholds: Mapping[str, list[Definition]]
    ) -> None:
        self.system, self.statement, self.at, self.thresholds = system, statement, at, thresholds
        self.document, self.equations = system.document, system.equations
        self._sentence = self.document.sentence(statement)
        self._known: dict[sp.Symbol, list[Meaning]] = {}
        self._open: list[sp.Symbol] = []
        subscripts = {x.name.rpartition("_")[2] for x in system.states if "_" in x.name}
        self._marked_totals = marked_names(["N", *(f"N_{word}" for word in sorted(subscripts))])

    def interpretations(self, texts: Sequence[str]) -> Iterator[Interpretation]:
        """The likeliest, and then those that differ from it in one choice."""
        formulas = [self.equations.parser.formula(text) for text in texts]
        doubt = next((formula.doubt for formula in formulas if formula.doubt), "")
        doubt = self._doubt_about_numbers(texts) or doubt
        values = [formula.value for formula in formulas]
        meanings = self._chosen(values, {})
        doubt = self._doubt_about_meanings(meanings) or doubt
        first = Interpretation(values, meanings, doubt)
        # Names that are defined through each other are refused here, before any question is put.
        for value in values:
            first.written_out(value)
        yield first
        if any(formula.other is not None for formula in formulas):
            others = [f.value if f.other is None else f.other for f in formulas]
            yield Interpretation(others, first.meanings, doubt)
        for name in by_name(first.meanings):
            for meaning in self._known[name][1:]:
                yield Interpretation(values, self._chosen(values, {name: meaning}), doubt)

    def _doubt_about_numbers(self, texts: Sequence[str]) -> str:
        if all(map(number_in, texts)):
            return ""
        own = set(_DECIMAL.findall(" ".join(row.rate for row in self.equations.rows.values())))
        for number in _DECIMAL.findall(" ".join(texts)):
            if number not in own:
                return f"the number {number} in it may come from the values of an example"
        return ""

    def _doubt_about_meanings(self, meanings: dict[sp.Symbol, Meaning]) -> str:
        end = max(self.equations.extent.scope.stop, self._sentence.stop)
        for meaning in meanings.values():
            if meaning.doubt:
                return meaning.doubt
            if meaning.source and meaning.source.start > end:
                return f"the formula at {self.document.where(meaning.source)} may be about another system"
        return ""

    def _chosen(self, values: list[sp.Expr], choices: dict[sp.Symbol, Meaning]) -> dict[sp.Symbol, Meaning]:
        chosen: dict[sp.Symbol, Meaning] = {}
        # R0 goes first: a formula for a state may use it, and would then hide its own formula.
        waiting = sorted(by_name(sp.Tuple(*values).free_symbols), key=lambda s: s.name not in R0_NAMES)
        for name in waiting:
            if name not in chosen and (meanings := self._meanings(name)):
                chosen[name] = choices.get(name, meanings[0])
                waiting += by_name(chosen[name].value.free_symbols - {DERIVED_R0})
        return chosen

    def _meanings(self, name: sp.Symbol) -> list[Meaning]:
        """The likeliest first. There are none for a plain symbol of the system."""
        if name in self._open or len(self._open) > MAX_DEPTH:
            raise InputError(f"{name} is defined through itself")
        if name not in self._known:
            self._open.append(name)
            try:
                self._known[name] = self._found(name)
            finally:
                self._open.pop()
        return self._known[name]

    def _found(self, name: sp.Symbol) -> list[Meaning]:
        if name in self.equations.symbols:
            return self._shadowing(name)
        if name.name in R0_NAMES:
            return self._r0()
        printed = self._printed([*self.equations.extent.definitions_named(name.name), *self._instances(name)])
        if is_total(name.name):
            # A total has other formulas too: its limit in terms of R0, or its course in time.
            printed = [
                m for m in printed if {s.name for s in m.value.free_symbols}.isdisjoint(("t", *R0_NAMES))
            ]
            if (
                not any(m.value.has(*self.system.states) for m in printed)
                and name.name not in self._marked_totals
            ):
                printed += self._guessed(name)
        if printed and all(m.source and m.source.start not in self.equations.extent.scope for m in printed):
            printed = self._guessed(name) + printed
        meanings = self._at_point(name, printed) or printed or self._guessed(name) or self._solved_for(name)
        if not meanings:
            known = [s.name for s in by_name(self.equations.symbols)]
            raise UnknownName(
                f"system {self.system.number} has no {name}", remedy=suggestion(name.name, known)
            )
        return meanings

    def _r0(self) -> list[Meaning]:
        own = [d for name in R0_NAMES for d in self.thresholds.get(name, [])]
        formulas = (d for d in own if has_name(d.formula))
        usual = [d for d in formulas if not self._is_of_other_case(d) or self._is_aside(d)]
        meanings = self._printed(own if all(map(self._is_aside, usual)) else usual)
        derived = Meaning(DERIVED_R0, None, "R0 is the derived one", is_stated=not own)
        return [*(m for m in meanings if m.is_stated), derived, *(m for m in meanings if not m.is_stated)]

    def _is_aside(self, definition: Definition) -> bool:
        return (
            definition.statement in self.document.asides and definition.statement.start not in self._sentence
        )

    def _is_of_other_case(self, definition: Definition) -> bool:
        """A formula for a special case lasts for its own sentence."""
        lead = self.document.lead(definition.statement)
        is_special = says("special-case", lead) or says("conditional", lead)
        return bool(is_special) and definition.statement.start not in self._sentence

    def _instances(self, name: sp.Symbol) -> Iterator[Definition]:
        """For R_2, what a formula for R_k in terms of beta_k gives."""
        stem, _, number = name.name.rpartition("_")
        if not number.isdecimal() or number == "0":
            return
        for letter in "ijk":
            for definition in self.document.definitions.get(f"{stem}_{letter}", []):
                formula = written_for(definition.formula, letter, number, [number])
                if formula != definition.formula and r"\sum" not in formula:
                    yield definition._replace(formula=formula)

    def _solved_for(self, name: sp.Symbol) -> list[Meaning]:
        """As in "let q denote ..., so that R_0 = (1 - e) q", where the new name is a factor."""
        document, parser = self.document, self.equations.parser
        for statement in document.within(range(self.equations.extent.stretch.start, self.statement.start)):
            if statement.relations or name_in(statement.sides[0]) != name.name:
                continue
            rest = document.within(range(statement.start + 1, document.sentence(statement).stop))
            equations = [s for s in rest if s.relations == ("=",) and s != self.statement]
            if len(equations) != 1 or not says("naming", document.lead(statement)[-12:]):
                continue
            left, right = map(parser.value, equations[0].sides)
            if (
                left is None
                or right is None
                or not right.has(name)
                or (value := left * name / right).has(name)
            ):
                continue
            if all(map(self._can_resolve, by_name(value.free_symbols))):
                return [Meaning(value, equations[0])]
        return []

    def _shadowing(self, name: sp.Symbol) -> list[Meaning]:
        r"""A state's letter may be used again, as in \mathcal R_h, or be given a formula on the spot."""
        if name not in self.equations.rates or is_ornate(self.equations.rows[name].written):
            return []
        is_fancy = any(map(is_ornate, self.statement.sides))
        definitions = [
            d
            for d in self.document.definitions.get(name.name, [])
            if (is_fancy and is_ornate(d.written) and d.statement != self.statement)
            or (self._is_threshold() and d.statement.start in self.document.section(self.statement.start))
        ]
        meanings = [m for m in self._printed(definitions) if not m.value.has(*self.system.states)]
        return [*meanings, Meaning(name)] if meanings else []

    def _is_threshold(self) -> bool:
        return any(d.statement == self.statement for own in self.thresholds.values() for d in own)

    def _at_point(self, name: sp.Symbol, printed: list[Meaning]) -> list[Meaning]:
        """A marked state is the state at the formula's own point, unless it has the mark of another."""
        marked = self.system.marked.get(name.name) or self._marked_totals.get(name.name)
        if marked is None:
            return []
        # Away from the endemic point, R_1 and R_e are reproduction numbers.
        if marked.mark in ("1", "2", "e", "f") and (printed or (marked.stem == "R" and self.at != ENDEMIC)):
            return []
        stem = sp.Symbol(marked.stem)
        here = Meaning(stem)
        if marked.mark in FREE_MARKS and self.at != FREE:
            return printed or self._in_printed_point(stem)
        # A formula that is given on the spot is part of what is printed.
        own = [
            m
            for m in printed
            if m.source and m.source.start in self._sentence and m.source.start > self.statement.start
        ]
        if own and self.at == FREE:
            return own[:1]
        others = printed[:1] if is_total(stem.name) or self.at == FREE else []
        return [here, *others] if self._can_resolve(stem) else printed

    def _in_printed_point(self, stem: sp.Symbol) -> list[Meaning]:
        """The entry of a tuple that has no infection."""
        system = self.system
        for statement in self.document.within(
            range(self.equations.extent.stretch.start, self.statement.start)
        ):
            entries = list(map(self.equations.parser.value, tuple_in(statement.sides[-1])[1]))
            if len(entries) == len(system.states) and None not in entries:
                point = dict(zip(system.states, entries, strict=True))
                value = self.equations.expand(stem).xreplace(point)
                if (
                    all(point[x] == 0 for x in system.infected)
                    and value.free_symbols <= self.equations.parameters
                ):
                    return [Meaning(value, statement)]
        return []

    def _guessed(self, name: sp.Symbol) -> list[Meaning]:
        """A total that only the prose defines, or a symbol of the system in another spelling."""
        if is_total(name.name) and (members := self.system.totals.members(name)):
            return [Meaning(sp.Add(*members), None, f"{name} = {' + '.join(map(str, members))}")]
        alike = [s for s in self.equations.symbols if spelling(s.name) == spelling(name.name)]
        if len(alike) != 1:
            return []
        doubt = f"the system has no {name}, which is only guessed to be {alike[0]}"
        return [Meaning(alike[0], None, f"{name} is {alike[0]}", doubt=doubt)]

    def _printed(self, definitions: list[Definition]) -> list[Meaning]:
        """An aside is not what a name means, but the text after it may still be about its case."""
        earlier = [d for d in definitions if self._is_aside(d) and self._may_last(d.statement)]
        hinted = [
            Meaning(m.value, m.source, f"the formula at {self.document.where(m.source)} is meant", False)
            for m in self._nearest(earlier)
            if m.source
        ]
        return [*self._nearest([d for d in definitions if not self._is_aside(d)]), *hinted]

    def _may_last(self, aside: Statement) -> bool:
        """To the end of its section, and beyond if its case is assumed."""
        is_within = self.statement.start in self.document.sections(aside.start)[0].span
        is_assumed = says("assuming", self.document.lead(aside, before=1))
        return aside.start < self.statement.start and bool(is_within or is_assumed)

    def _nearest(self, definitions: list[Definition]) -> list[Meaning]:
        """The nearest different formulas that can be read. One in the sentence rules out the rest."""
        meanings: list[Meaning] = []
        for definition in sorted(definitions, key=self._distance)[: 10 * MAX_MEANINGS]:
            value = self._value(definition)
            if value is None or any(agree(value, old.value) for old in meanings):
                continue
            if meanings and self._distance(definition)[0] > 0 == self._rank(
                meanings[0].source or self.statement
            ):
                break
            meanings.append(Meaning(value, definition.statement))
        return meanings[:MAX_MEANINGS]

    def _value(self, definition: Definition) -> sp.Expr | None:
        if definition.arguments == ("0",) or (
            definition.statement == self.statement and not self._is_threshold()
        ):
            return None
        value = self.equations.parser.value(definition.formula)
        if value is None or value.is_number or value.has(sp.Derivative):
            return None
        return value if all(map(self._can_resolve, by_name(value.free_symbols))) else None

    def _can_resolve(self, name: sp.Symbol) -> bool:
        try:
            self._meanings(name)
        except InputError:
            return False
        return True

    def _rank(self, source: Statement) -> int:
        """In the sentence, in the section, in the same system's part of the text, or elsewhere."""
        start = self.statement.start
        stretches = (self._sentence, self.document.section(start), self.equations.extent.scope)
        return next((n for n, stretch in enumerate(stretches) if source.start in stretch), len(stretches))

    def _distance(self, definition: Definition) -> tuple[int, bool, int]:
        source = definition.statement
        offset, rank = source.start - self.statement.start, self._rank(source)
        is_ahead = offset > 0 and rank > 0 and not says("defining", self.document.lead(source))
        return rank, is_ahead, abs(offset)
