"""What the names in a step stand for, and so what its sides amount to in one system or in none."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import sympy as sp

from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE
from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.document import MAX_CHAIN, Definition, Document
from symbolic_epi.manuscript.finders.results import Thresholds
from symbolic_epi.manuscript.indices import written_for
from symbolic_epi.manuscript.names import (
    FREE_MARKS,
    MAX_HEAD,
    R0_NAMES,
    Marked,
    defines_function,
    head,
    is_total,
    marked_names,
    mentions,
    name_in,
)
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.manuscript.sentences import sentences_of
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.sides import SideParser, has_matrices
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.theorems.labels import Labels
from symbolic_epi.manuscript.vocabulary import last_said, says

MAX_OPTIONS, LEAD, REACH = 4, 70, 6000
_EIGENVALUE = re.compile(r"(?:lambda|xi|sigma|[erxz])_\d")


class Entry(NamedTuple):
    """A formula that a statement gives for a name, or for a function of `formals`."""

    statement: Statement
    formula: str
    formals: tuple[str, ...] = ()
    is_threshold: bool = False


class Glossary:
    """The definitions of a manuscript, as they are read in one system or in none."""

    def __init__(self, document: Document, thresholds: Thresholds, system: System | None) -> None:
        self.document, self.system = document, system
        self.states = system.states if system else ()
        self.symbols = system.equations.symbols if system else set()
        self.entries = _entries(document, {**_instances(thresholds, self.symbols), **thresholds})
        self.scalars = self._parser()
        self.sentence, self.lead = cache(document.sentence), cache(document.lead)
        self.options = cache(self._options)

    def _parser(self) -> SideParser:
        own = self.system.equations.parser if self.system else FormulaParser({})
        labelled = {
            name for name, ds in self.document.definitions.items() if any("^" in d.written for d in ds)
        }
        arities = {name: {len(e.formals) for e in entries} - {0} for name, entries in self.entries.items()}
        parser = SideParser(own.states, labelled=own.labelled | labelled, constants=own.constants)
        parser.is_factor, parser.has_rate_t, parser.arities = own.is_factor, own.has_rate_t, arities
        parser.symbols = frozenset(s.name for s in self.symbols)
        return parser

    @cached_property
    def _with_matrices(self) -> SideParser:
        labels = (label for statement in self.document.statements for label, _ in _named_matrices(statement))
        stems = (head(label.partition("(")[0]) for label in labels)
        return self.scalars.over(frozenset(stem.name for stem in stems if stem))

    @cached_property
    def _matrices(self) -> dict[str, list[Entry]]:
        found: dict[str, list[Entry]] = {}
        for statement in self.document.statements:
            for label, formula in _named_matrices(statement):
                if (name := self._with_matrices.value(label)) is not None and name.is_Symbol:
                    found.setdefault(name.name, []).append(Entry(statement, formula))
        return found

    def parser(self, texts: Sequence[str]) -> SideParser:
        """Beside a matrix or a determinant, a letter such as V is the matrix of that name."""
        is_about_matrices = any(has_matrices(text) or re.search(r"\|.*-.*\|", text) for text in texts)
        return self._with_matrices if is_about_matrices else self.scalars

    @cached_property
    def marked(self) -> dict[str, Marked]:
        """The names of the states, and of what is defined by them, at some point."""
        if self.system is None:
            return {}
        stems = [name for name in self.entries if re.fullmatch(r"N(?:_[A-Za-z]+)?", name)]
        stems = [name for name in ("N", *stems) if not re.search("star|bar|hat|tilde|infty", name)]
        found = marked_names(stems) | self.system.marked
        return {
            name: marked
            for name, marked in found.items()
            if sp.Symbol(name) not in self.symbols
            and not any(entry.is_threshold for entry in self.entries.get(name, []))
            and not (marked.mark in ("1", "2", "e", "f", "bar", "hat", "tilde") and self._is_variable(name))
        }

    @cached_property
    def free_marks(self) -> tuple[str, ...]:
        """Where two stars mark the endemic point, one star may mark the disease-free one."""
        starred = (
            s for s in self.document.statements if re.search(r"\^\s*\{?\s*(?:\*|\\ast|\\star)", s.sides[0])
        )
        first = next(starred, None)
        has_two = re.search(r"\^\s*\{\s*(?:\*|\\ast|\\star)\s*(?:\*|\\ast|\\star)", self.document.text)
        is_free = first and last_said((FREE, ENDEMIC), self.document.surroundings(first, before=1)) == FREE
        return (*FREE_MARKS, "star") if has_two and is_free else FREE_MARKS

    def _is_variable(self, name: str) -> bool:
        """Whether it is defined by the plain states, as a proportion is, or is no state at all."""
        written = self.scalars.states.values()
        entries = self.entries.get(name, [])
        is_numbered = name[-1] in "12ef" and not name.endswith("tilde")
        return any(is_numbered or any(mentions(e.formula, x) for x in written) for e in entries)

    def _options(self, name: sp.Symbol, statement: Statement) -> tuple[Entry, ...]:
        """The formulas that the name may stand for there, the likeliest first."""
        entries = self.entries.get(name.name, []) if name.is_commutative else self._grids(name, statement)
        entries = [entry for entry in entries if not self.is_of_other_point(name, entry.statement, statement)]
        sentence, section = self.sentence(statement), self.document.section(statement.start)
        ranked: list[tuple[bool, bool, bool, int, int, Entry]] = []
        for entry in entries:
            offset = entry.statement.start - statement.start
            is_beside = entry.statement.start in sentence or entry.statement.block.start in sentence
            if offset == 0 or not self._reaches(entry, section, is_beside):
                continue
            if name in self.states and (
                offset > 0 or head(entry.formula) or not self.is_naming(entry.statement)
            ):
                continue
            if offset > 0 and not (
                self._is_introduced(entry, statement) and entry.statement.start in section
            ):
                continue
            is_special = entry.is_threshold and bool(says("special-case", self.lead(entry.statement)))
            ranked.append(
                (not is_beside, is_special, offset > 0 and not is_beside, abs(offset), len(ranked), entry)
            )
        return tuple(entry for *_, entry in sorted(ranked)[: 3 * MAX_OPTIONS])

    def _grids(self, name: sp.Symbol, statement: Statement) -> list[Entry]:
        """A plain J may be the last J(S^*, I^*) of its section, if that stands alone in its display."""
        section = self.document.section(statement.start)
        at_points = [
            entry
            for label, entries in self._matrices.items()
            for entry in entries
            if label.startswith(f"{name}(") and section.start <= entry.statement.start < statement.start
        ]
        last = max((entry.statement.block.start for entry in at_points), default=None)
        latest = [entry for entry in at_points if entry.statement.block.start == last]
        return [*self._matrices.get(name.name, []), *(latest if len(latest) == 1 else [])]

    def is_of_other_point(self, name: sp.Expr, source: Statement, statement: Statement) -> bool:
        """An eigenvalue or a Jacobian at one kind of point means nothing at the other."""
        if name.is_commutative:
            is_bound = (
                name.is_Symbol
                and _EIGENVALUE.fullmatch(name.name)
                and says("eigenvalues", self.lead(source, 1))
            )
        else:
            has_states = any(mentions(source.sides[-1], x) for x in self.scalars.states.values())
            is_bound = name.name == "J" and not has_states
        return bool(is_bound) and {self.kind(source), self.kind(statement)} == {FREE, ENDEMIC}

    def kind(self, statement: Statement) -> str | None:
        """The kind of point that the text has last named."""
        document, start = self.document, statement.start
        texts = (
            self.lead(statement),
            document.words(self.sentence(statement)),
            document.text[max(document.section(start).start, start - REACH) : start],
            *document.headings(start)[:2],
        )
        return next(filter(None, (last_said((FREE, ENDEMIC), text) for text in texts)), None)

    @cached_property
    def labels(self) -> Labels:
        return Labels(sentences_of(self.document))

    def is_naming(self, statement: Statement) -> bool:
        return bool(says("naming", self.lead(statement)[-LEAD:]))

    def _reaches(self, entry: Entry, section: range, is_beside: bool) -> bool:
        """A number and an aside last for their sentence, and what is only supposed for its section."""
        source = entry.statement
        if number_in(entry.formula):
            is_digit = re.fullmatch("[1-9]", entry.formula) and not entry.is_threshold
            return bool(is_beside and is_digit and says("defining", self.lead(source)))
        if source in self.document.asides:
            return is_beside
        if source.start in section or source.is_display or entry.is_threshold or entry.formals:
            return True
        lead = self.lead(source)[-LEAD:]
        return last_said(("conditional", "assuming", "defining"), lead) in (None, "defining")

    def aside_before(self, name: sp.Symbol, statement: Statement) -> Statement | None:
        """One in its section, whose case the text may still be about."""
        before = range(self.document.section(statement.start).start, statement.start)
        sources = (entry.statement for entry in self.entries.get(name.name, []))
        return next((s for s in sources if s in self.document.asides and s.start in before), None)

    def _is_introduced(self, entry: Entry, statement: Statement) -> bool:
        """Whether a later formula explains a name, and is no conclusion about it."""
        if entry.is_threshold:
            return True
        start = max(self.sentence(entry.statement).start, statement.start)
        return bool(says("defining", self.document.text[start : entry.statement.start]))


def _named_matrices(statement: Statement) -> Iterator[tuple[str, str]]:
    for sides in statement.chains():
        grids = [
            side for side in sides if r"\begin" in side and not re.search(r"\\partial|dots|det|vmatrix", side)
        ]
        labels = [side for side in sides if 0 < len(side) < MAX_HEAD and not has_matrices(side)]
        for label in labels:
            if grids and re.match(r"(?:\\[a-z]+\s*\{?\s*)?(?:[A-Z]|\\[A-Z])", label):
                yield label, grids[-1]


def _heads(sides: tuple[str, ...]) -> list[tuple[int, str, tuple[str, ...]]]:
    """The sides of a chain that may be what it defines. Of two names, the first is."""
    named = [(n, found) for n, side in enumerate(sides[:MAX_CHAIN]) if (found := head(side))]
    if len(sides) == 2 or (named and named[0][0] == 0 and len(named) < len(sides) - 1):
        named = named[:1]
    return [
        (n, name, () if formals == ("t",) else formals) for n, (name, formals) in named if "0" not in formals
    ]


def _formulas(name: str, others: list[str]) -> list[str]:
    """Of the other sides of a chain, the first two and the last. Names and numbers count only alone."""
    others = [side for side in others if side and r"\begin" not in side]
    others = [side for side in others if not head(side)] or others
    formulas = [side for side in others if not number_in(side)] or others
    if re.fullmatch("R_0.+", name):
        # That two strains have the same number is a condition.
        formulas = [side for side in formulas if not re.fullmatch("R_0.+", name_in(side) or "")]
    if is_total(name):
        # The course of a total in time does not define it.
        formulas = [side for side in formulas if not re.search(r"e\s*\^|exp", side)]
    return list(dict.fromkeys((*formulas[:2], *formulas[-1:])))


def _instances(thresholds: Thresholds, symbols: Collection[sp.Symbol]) -> Thresholds:
    """R_1 and R_2, where R_k is given in terms of beta_k and the system has beta_1 and beta_2."""
    numbers = {s.name.rpartition("_")[2] for s in symbols if re.search(r"_[1-9]$", s.name)}
    found: dict[str, list[Definition]] = {}
    for letter, number in product("ijk", sorted(numbers)):
        for definition in thresholds.get(f"R_{letter}", []):
            formula = written_for(definition.formula, letter, number, [number])
            if formula != definition.formula and r"\sum" not in formula:
                found.setdefault(f"R_{number}", []).append(definition._replace(formula=formula))
    return found


def _entries(document: Document, thresholds: Thresholds) -> Mapping[str, list[Entry]]:
    found: dict[str, list[Entry]] = {}
    for statement in document.statements:
        for sides in (sides for sides in statement.chains() if len(sides) > 1):
            for n, name, formals in _heads(sides):
                formulas = _formulas(name, [*sides[:n], *sides[n + 1 :]])
                formulas = [f for f in formulas if not formals or defines_function(sides[n], f)]
                found.setdefault(name, []).extend(Entry(statement, formula, formals) for formula in formulas)
    for name, definitions in thresholds.items():
        own = [Entry(d.statement, d.formula, (), True) for d in definitions]
        for spelling in R0_NAMES if name in R0_NAMES else (name,):
            # A plain R has many other uses.
            found[spelling] = [*(e for e in found.get(spelling, []) if e.is_threshold or name == "R"), *own]
    return {name: entries for name, entries in found.items() if entries and name != "t"}
