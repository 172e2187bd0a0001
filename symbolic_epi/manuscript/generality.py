"""Whether the words round a formula plainly assert it of the general model."""

import re
from collections.abc import Collection
from functools import lru_cache

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import Abbreviations
from symbolic_epi.manuscript.cells import matrix_in, tuple_in
from symbolic_epi.manuscript.document import prose
from symbolic_epi.manuscript.names import name_in
from symbolic_epi.manuscript.neutral_words import unknown_words
from symbolic_epi.manuscript.sentences import FORMULA, sentences_of
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import pattern, says

MAX_BEFORE = 8
_NAME = re.compile(r"(?:\\[A-Za-z]+|[A-Za-z])(?:_(?:\w|\\[A-Za-z]+|\{[^{}]*\}))?")
_RESTRICTING = ("conditional", "assuming", "narrowing", "special-case")


def own_words(statement: Statement, system: System) -> str:
    """Those of its sentence that may restrict it. What only explains a name or the result does not."""
    sentences, start = sentences_of(system.document), statement.block.start
    span = sentences.at(start)
    before = sentences.text[max(span.start, _end_of_equations(statement, system)) : start]
    return unknown_words(f"{before} {_unexplained(sentences.text[start : span.stop])}")


def _unexplained(words: str) -> str:
    """Up to where they only explain a name or a result."""
    return pattern("explaining").split(words, maxsplit=1)[0]


def new_words(statement: Statement, system: System) -> str:
    """Those of its sentence, or of one before it that has no formula."""
    sentences = sentences_of(system.document)
    before = (sentences.words(span) for span in sentences.before(statement.block.start, 1))
    return own_words(statement, system) or unknown_words(" ".join(s for s in before if FORMULA not in s))


def restricting_words(statement: Statement, system: System, lacking: Collection[sp.Symbol]) -> str:
    """Why the text may have done away with the parameters that a formula lacks."""
    return own_words(statement, system) or _words_before(statement, system, lacking)


def _words_before(statement: Statement, system: System, lacking: Collection[sp.Symbol]) -> str:
    """Those since its section last printed the parameters, or else those of its heading."""
    document, sentences = system.document, sentences_of(system.document)
    for span in reversed(sentences.before(statement.block.start, MAX_BEFORE)):
        words = sentences.words(span)
        if any(formula.start in system.block.stretch for formula in document.within(span)):
            return unknown_words(_unexplained(sentences.text[system.block.stretch.stop : span.stop]))
        if symbols_within(span, system).issuperset(lacking):
            return next(filter(None, (says(topic, words) for topic in _RESTRICTING)), "")
        if unknown := unknown_words(words):
            return unknown
    section = document.sections(statement.start)[0]
    if system.block.stretch.start in section.span or pattern("analysis").search(section.title):
        return ""
    return unknown_words(prose(section.title))


@lru_cache(maxsize=64)
def symbols_within(stretch: range, system: System) -> frozenset[sp.Symbol]:
    """Those that the formulas of a stretch print, by themselves or in an abbreviation other than R0."""
    found: set[sp.Symbol] = set()
    for statement in system.document.within(stretch):
        names = Abbreviations(system, statement, None, {})
        for cell in (cell for side in statement.sides for cell in _cells(side) if cell):
            try:
                meaning = next(names.interpretations([cell]))
                found |= system.equations.expand(meaning.written_out(meaning.values[0])).free_symbols
            except InputError:
                found |= {sp.Symbol(name) for name in map(name_in, _NAME.findall(cell)) if name}
    return frozenset(found)


def _cells(side: str) -> list[str]:
    if matrix := matrix_in(side):
        return [matrix.factor, *(cell for row in matrix.rows for cell in row)]
    return tuple_in(side)[1] or [side]


def _end_of_equations(statement: Statement, system: System) -> int:
    """The words that lead up to the equations only say what the system is."""
    end = system.block.stretch.stop
    return end if end <= statement.block.start else 0
