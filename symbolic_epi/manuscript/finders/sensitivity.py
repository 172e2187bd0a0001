"""Printed sensitivity indices and derivatives of a reproduction number, as formulas or in a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import DERIVED_R0, FREE, Interpretation
from symbolic_epi.manuscript.cells import GROUP, as_printed, number_in, symbol_in, value_in
from symbolic_epi.manuscript.document import Document, prose
from symbolic_epi.manuscript.finders.results import Question, Result, Search, Thresholds
from symbolic_epi.manuscript.names import MAX_HEAD, R0_NAMES, bare, name_in, spelled
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.statements import EQUALS, NEARLY, Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.tables import cells_of
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain

_SCRIPT = rf"\s*[_^]\s*({GROUP}|\\[A-Za-z]+|\w)"
_SCRIPTED = re.compile(rf"(?:\\[A-Za-z]+\s*(?:\{{\w\}})?|[A-Za-z]){_SCRIPT}(?:{_SCRIPT})?")


class Subject(NamedTuple):
    """What the name of an index says."""

    threshold: str
    parameter: str
    is_normalised: bool = True
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Index(Result):
    """Of the number `threshold` with respect to `parameter`; a bare derivative unless normalised."""

    threshold: str
    parameter: str
    is_normalised: bool
    formula: str

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        p = sp.Symbol(self.parameter)
        if p not in system.equations.parameters:
            raise InputError(f"system {system.number} has no parameter {p}")
        number = value_in(system.document.numerals.plain(self.formula))
        texts = [self.threshold] if number is not None else [self.threshold, self.formula]
        meanings = list(self.interpretations(texts, system, FREE, thresholds))
        owns = [system.equations.expand(m.written_out(m.values[0])) for m in meanings]
        is_explicit = not all(own.has(*system.states) for own in owns)
        for meaning, own in zip(meanings, owns, strict=True):
            name, doubt = meaning.values[0], "it may be of another form of R0"
            if not own.has(*system.states):
                yield from self._claims(system, meaning, name, p, doubt if own == DERIVED_R0 else "")
                continue
            if not is_explicit:
                yield from self._claims(system, meaning, DERIVED_R0, p, doubt)
            # The disease-free point moves with the parameters, so this is right only by chance.
            for question in self._claims(system, meaning, name, p, ""):
                assuming = (*question.assuming, f"the states in {name} are held constant")
                yield replace(question, assuming=assuming, is_stated=False)

    def _claims(
        self, system: System, meaning: Interpretation, name: sp.Symbol, p: sp.Symbol, doubt: str
    ) -> Iterator[Question]:
        own = system.equations.expand(meaning.written_out(name))
        assuming = () if own == DERIVED_R0 else (f"{name} is as printed",)
        text = system.document.numerals.plain(self.formula)
        number = value_in(text)
        slope = own.diff(p) * p / own
        is_exact = own != DERIVED_R0 and any(agree(slope, sp.Rational(n, 2)) for n in range(-4, 5))
        if number is None or ((2 * number).is_Integer and (is_exact or not system.parameters.has_values)):
            claim = self._claim(plain(meaning.values[1] if number is None else number), name, meaning, system)
            if not doubt and number is not None and not is_exact:
                doubt = "it may be rounded"
            yield Question((claim,), meaning, assuming=assuming, doubt=doubt)
            return
        # A whole number is no rounding of the derived index: -1 would stand for -1/2.
        printed = f"{number}.0" if number.is_Integer and own == DERIVED_R0 else as_printed(text)
        claim = self._claim(printed, name, meaning, system)
        yield from self.at_values(Question((claim,), meaning, assuming=assuming, doubt=doubt), system)

    def _claim(self, printed: str, name: sp.Symbol, meaning: Interpretation, system: System) -> Claim:
        p, let = self.parameter, meaning.let
        has_states = system.equations.expand(meaning.written_out(name)).has(*system.states)
        expression = f"diff({name}, {p})*{p}/{name}" if self.is_normalised else f"diff({name}, {p})"
        return Claim("value", printed, expression=expression, let=let, at=FREE if has_states else None)


def find_indices(search: Search) -> list[Result]:
    document, thresholds = search.document, search.thresholds
    parameters = {p.name for system in search.systems for p in system.equations.parameters}
    names = [*thresholds, *R0_NAMES]
    found: list[Result] = []
    for statement in document.statements:
        for sides in (sides for sides in statement.chains((*EQUALS, *NEARLY)) if len(sides) > 1):
            subjects = {
                side: s for side in sides if (s := _subject(side, statement, document, parameters, names))
            }
            found += _indices(statement, sides, subjects)
    formulas = [name for name, own in thresholds.items() if not all(number_in(d.formula) for d in own)]
    usual = "R_0" if not formulas or set(formulas) & set(R0_NAMES) else formulas[0]
    return found + list(_in_tables(document, parameters, usual))


def _indices(statement: Statement, sides: tuple[str, ...], subjects: dict[str, Subject]) -> Iterator[Result]:
    """Where a name is followed by its definition as a derivative, that says what is meant."""
    defined = [subject for side, subject in subjects.items() if r"\partial" in side]
    formulas = [side for side in sides if side and side not in subjects and r"\partial" not in side]
    for name, p, is_normalised, doubt in dict.fromkeys(defined or subjects.values()):
        for formula in formulas:
            start = statement.start_of(formula)
            yield Index("sensitivity", statement, start, name, p, is_normalised, formula, doubt=doubt)


def _subject(
    side: str, statement: Statement, document: Document, parameters: set[str], names: list[str]
) -> Subject | None:
    if derivative := _derivative(side, parameters, names):
        return derivative
    scripts = _SCRIPTED.fullmatch(side) if len(side) < MAX_HEAD else None
    found = [name_in(script) for script in scripts.groups() if script] if scripts else []
    own = [name for name in found if name in parameters]
    if len(own) != 1 or name_in(side) in parameters:
        return None
    if thresholds := [name for name in found if name in names]:
        return Subject(spelled(str(thresholds[0])), str(own[0]))
    is_letter = len(found) == 1 and re.match(r"[SEe] |\\(?:Upsilon|Gamma|Pi|Psi|varepsilon)", bare(side))
    if is_letter and says("sensitivity", document.surroundings(statement)):
        is_sure = _is_defined_as_index(side, statement, document)
        return Subject(
            "R_0", str(own[0]), doubt="" if is_sure else "it is taken for a normalised index of R0"
        )
    return None


def _is_defined_as_index(side: str, statement: Statement, document: Document) -> bool:
    """Whether its section has defined its letter, for any parameter, as the normalised index of R0."""
    before = document.within(range(document.section(statement.start).start, statement.start))
    letter, parser = bare(side).partition(" _")[0], FormulaParser({}, labelled=set(R0_NAMES))
    for other in (s for s in before if s.relations and bare(s.sides[0]).partition(" _")[0] == letter):
        value = parser.value(other.sides[1])
        for slope in value.atoms(sp.Derivative) if value is not None else ():
            (p, *_), number = slope.variables, slope.expr
            if str(number) in R0_NAMES and value == slope * p / number:
                return True
    return False


def _derivative(side: str, parameters: set[str], names: list[str]) -> Subject | None:
    value = FormulaParser({}, labelled=set(names)).value(side) if side.count(r"\partial") == 2 else None
    if value is None:
        return None
    for derivative in value.atoms(sp.Derivative):
        of, p = derivative.expr, derivative.variables[0]
        if str(of) in names and str(p) in parameters and value / derivative in (1, p / of):
            return Subject(spelled(str(of)), str(p), is_normalised=value != derivative)
    return None


def _in_tables(document: Document, parameters: set[str], threshold: str) -> Iterator[Result]:
    for table in document.tree.walk("table"):
        rows = cells_of(document, table)
        around = (
            document.headings(table.start)[0] + document.text[max(table.start - 300, 0) : table.stop + 300]
        )
        titles = [prose(title.text) for title in rows[0]] if rows else []
        columns = [bool(says("sensitivity", title) or says("index", title)) for title in titles]
        doubt = "" if says("sensitivity", around) else "its column is taken for one of sensitivity indices"
        for row in rows[1:]:
            name = None
            for is_index, (start, cell) in zip(columns, row, strict=False):
                if (found := name_in(symbol_in(cell))) in parameters:
                    name = found
                elif name and is_index and (number_in(cell) or cell.count("$") == 2):
                    cell = cell if number_in(cell) else symbol_in(cell)
                    statement = Statement((name, cell), ("=",), (start, start), table.span, is_display=True)
                    yield Index(
                        "sensitivity", statement, start, spelled(threshold), name, True, cell, doubt=doubt
                    )
