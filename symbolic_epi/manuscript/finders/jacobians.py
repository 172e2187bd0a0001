"""Printed Jacobians, in general or at a point, whole or one block."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE, Interpretation
from symbolic_epi.manuscript.cells import as_printed, number_in, tuple_in
from symbolic_epi.manuscript.document import REACH, Document
from symbolic_epi.manuscript.finders.at_equilibrium import rates_vanish
from symbolic_epi.manuscript.finders.grids import Factors, PrintedMatrix, as_rows, row_order
from symbolic_epi.manuscript.finders.results import Question, Thresholds, symbols_in
from symbolic_epi.manuscript.infected import States, listed_orders, order_by_diagonal
from symbolic_epi.manuscript.names import FREE_MARKS, MAX_HEAD, bare
from symbolic_epi.manuscript.samples import put, vanish
from symbolic_epi.manuscript.sentences import sentences_of
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.theorems.labels import OTHER, Labels
from symbolic_epi.manuscript.vocabulary import last_said, says
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain

_TRANSFORMED = re.compile(r"\^ (?:\[|T\b|t\b|\\top|\\intercal|[2-9])")


@dataclass(frozen=True, eq=False)
class Jacobian(PrintedMatrix):
    """`point` is where the label or the words put it, and `is_general` whether they say anywhere."""

    point: str | None
    is_general: bool
    entries: tuple[str, ...] = ()
    """Those of the tuple that its label holds or names."""

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        (rows, columns), count = self.shape, len(system.states)
        if system.equations.delayed:
            raise InputError(f"system {system.number} has delays, and so no single Jacobian")
        if rows != columns or rows > count:
            raise InputError(f"it is {rows} by {columns}, and system {system.number} has {count} states")
        if (
            rows == count
            and len(self.factors) == 1
            and all(number_in(c) for row in self.factors[0] for c in row)
        ):
            yield from self._in_numbers(system)
            return
        derived = jacobian(list(system.equations.rates.values()), system.states)
        points = self._points(system, thresholds)
        if rows == count == len(self.entries) and (system.has_boundaries or set(self.entries) == {"0"}):
            with suppress(InputError):
                yield from self._at_tuple(system, derived, thresholds)
        for at, is_stated in points:
            # What is right everywhere is right at the endemic point too, and much cheaper to prove.
            is_shortcut = at is None and (ENDEMIC, True) in points
            for matrix, meaning in self.matrices(system, at, thresholds):
                likely = self._orders(system, derived, matrix.applyfunc(meaning.written_out), at)
                for order in dict.fromkeys((*likely, *_in_own_order(likely, system, rows))):
                    whole, positions = sp.Matrix(derived), [system.states.index(x) for x in order]
                    doubt = self._doubt(system, derived, positions, at)
                    for (i, j), entry in zip(product(positions, repeat=2), matrix, strict=True):
                        whole[i, j] = entry
                    yield Question(
                        (Claim("jacobian", as_rows(whole), at=at, let=meaning.let),),
                        meaning,
                        assuming=row_order(order, system.states),
                        is_stated=is_stated,
                        is_shortcut=is_shortcut or (bool(doubt) and order not in likely),
                        is_nameless=not self.label,
                        doubt=doubt,
                    )

    def _in_numbers(self, system: System) -> Iterator[Question]:
        printed = [[as_printed(system.document.numerals.plain(c)) for c in row] for row in self.factors[0]]
        is_unsure = system.totals.is_closed or system.has_boundaries or not self.point
        doubt = "it may be taken at another point" if is_unsure else ""
        for at in (self.point,) if self.point else (ENDEMIC, FREE):
            question = Question((Claim("jacobian", printed, at=at),), Interpretation([]), doubt=doubt)
            yield from self.at_values(question, system)

    def _at_tuple(self, system: System, derived: sp.Matrix, thresholds: Thresholds) -> Iterator[Question]:
        """Of several equilibria, the printed one is meant, if it is an equilibrium indeed."""
        point = next(self.interpretations(self.entries, system, ENDEMIC, thresholds))
        at_rest = rates_vanish(system, dict(zip(system.states, point.values, strict=True)), point)
        if not at_rest:
            return
        matrix, meaning = next(self.matrices(system, ENDEMIC, thresholds))
        entries = tuple(
            Claim("value", plain(printed), expression=plain(own), point=at_rest[0].point, let=meaning.let)
            for own, printed in zip(derived, matrix, strict=True)
            if own != printed
        )
        yield Question(
            (*entries, *at_rest),
            meaning,
            assuming=(f"it is taken at ({', '.join(map(plain, point.values))})",),
            is_shortcut=True,
            shown=Claim("jacobian", as_rows(matrix), let=meaning.let),
        )

    def _doubt(self, system: System, derived: sp.Matrix, positions: list[int], at: str | None) -> str:
        rest = [n for n in range(derived.rows) if n not in positions]
        empty = dict.fromkeys(system.infected if at == FREE else (), sp.S.Zero)
        if not vanish(derived.extract(positions, rest).flat(), empty):
            return "it may be of a reduced system"
        if at == ENDEMIC and system.has_boundaries:
            return "the model has several kinds of endemic point"
        passage = range(system.document.section(self.start).start, self.start)
        if at and Labels(sentences_of(system.document)).last_named(passage, system) == OTHER:
            return "it may be taken at another point, which a label names"
        return ""

    def _points(self, system: System, thresholds: Thresholds) -> list[tuple[str | None, bool]]:
        """Where it may be taken. A point that would erase its own symbols is never among them."""
        if self.is_general:
            return [(None, True)]
        _, meaning = next(self.matrices(system, FREE, thresholds))
        symbols = symbols_in(meaning)
        marks = {system.marked[s.name].mark for s in meaning.meanings if s.name in system.marked}
        if symbols & set(system.infected):
            return [(None, True), (ENDEMIC, True)] if self.point == ENDEMIC or marks else [(None, True)]
        if self.point == ENDEMIC:
            return [(ENDEMIC, True), (FREE, False)]
        if self.point == FREE or marks & set(FREE_MARKS):
            return [(FREE, True)]
        has_states = sp.Tuple(*meaning.values).has(*system.states)
        if has_states and system.equations.expand(sp.Tuple(*symbols)).has(*system.infected):
            return [(None, True), (FREE, False)]
        return [(FREE, True), (None, True), (ENDEMIC, True)]

    def _orders(self, system: System, derived: sp.Matrix, matrix: sp.Matrix, at: str | None) -> list[States]:
        """The system's own order, one that the text lists, and the one that the diagonal suggests."""
        empty = dict.fromkeys(system.infected if at == FREE else (), sp.S.Zero)
        wanted = {x: put(derived[n, n], empty) for n, x in enumerate(system.states)}
        diagonal = list(map(system.equations.expand, matrix.diagonal()))
        listed = listed_orders(system.equations, range(self.start - REACH, self.statement.block.stop))
        orders = [system.states, *islice(listed, 1), order_by_diagonal(diagonal, wanted), system.infected]
        return [order for order in dict.fromkeys(orders) if len(order) == matrix.rows]


def _in_own_order(orders: list[States], system: System, rows: int) -> list[States]:
    """A smaller matrix may keep the order of the states that it has, or drop the last ones."""
    return [*(tuple(x for x in system.states if x in order) for order in orders), system.states[:rows]]


def printed_jacobian(
    document: Document, statement: Statement, start: int, factors: Factors, label: str
) -> Jacobian:
    lead = document.lead(statement).rpartition(r"\end")[2]
    naming, entries = _named_point(document, statement, label)
    point = next(
        filter(None, (last_said((FREE, ENDEMIC), text) for text in (naming, lead, label.replace(" ", "")))),
        None,
    )
    if point is None and re.search(r"[_^] [0o]\b", label):
        point = FREE
    is_general = bool(says("arbitrary", lead)) and not re.search(r"[0*]|star", label)
    doubt = ""
    if words := says("other-point", f"{naming} {lead}"):
        doubt = f"it may be taken at another point ('{words}')"
    elif set(entries) == {"0"}:
        doubt = "it is taken where all states are zero"
    elif re.search(
        r"\\beta\s*\^\s*\{?\s*(?:\*|\\ast|\\star)|R\}?_\{?0\}?\s*=\s*1|bifurcat",
        document.surroundings(statement, before=1),
    ):
        doubt = "it may be for R0 = 1"
    elif words := says("other-matrix", document.lead(statement, before=1).rpartition(r"\end")[2]):
        doubt = f"it may be a matrix that is made from the Jacobian ('{words}')"
    elif (
        _has_eigenvalue(factors)
        or _TRANSFORMED.search(label)
        or (re.match(r"J _ (?:[1-9]|[A-Z] [A-Z])", label) and not says("jacobian", lead))
    ):
        doubt = "it may be another matrix than the Jacobian"
    return Jacobian("jacobian", statement, start, factors, label, point, is_general, entries, doubt=doubt)


def _named_point(document: Document, statement: Statement, label: str) -> tuple[str, tuple[str, ...]]:
    """For J(P): the words before the last tuple that is called P, and its entries. J(a, b) has its own."""
    for side in statement.sides:
        if label and bare(side[:MAX_HEAD]) == label and (entries := tuple_in(side)[1]):
            return "", tuple(entries)
    name = re.sub(r"^J[ |_(]*| \)$", "", label)
    for other in reversed(document.within(range(statement.start))):
        if name and (entries := tuple_in(other.sides[-1])[1]) and bare(other.sides[0][:MAX_HEAD]) == name:
            return document.lead(other), tuple(entries)
    return "", ()


def _has_eigenvalue(factors: Factors) -> bool:
    r"""Whether it is J - \lambda I."""
    grid = next(factor for factor in factors if isinstance(factor, list))
    return all(n < len(row) and r"\lambda" in row[n] for n, row in enumerate(grid))
