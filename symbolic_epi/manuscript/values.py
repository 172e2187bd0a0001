"""The sets of parameter values that a printed number may be for."""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import number_in, value_in
from symbolic_epi.manuscript.document import prose
from symbolic_epi.manuscript.neutral_words import words_in_row
from symbolic_epi.manuscript.parameters import Column, Parameters
from symbolic_epi.manuscript.sentences import sentences_of
from symbolic_epi.manuscript.statements import ABOVE, BELOW, Statement
from symbolic_epi.manuscript.tables import Cell, cells_of
from symbolic_epi.manuscript.tree import Node
from symbolic_epi.manuscript.variants import SideCondition, fixing
from symbolic_epi.manuscript.vocabulary import alternatives, pattern, says

Given = Mapping[str, sp.Expr]
MAX_OTHERS = 6
_TABLE_REFERENCE = re.compile(
    rf"(?i){alternatives('table')}[\s~(]*(?:\\\w*ref\{{([^{{}}]*)\}}|(\d+(?:\.\d+)?))"
)


class Pointer(IntEnum):
    """How plainly the text says that a number follows from a set of values."""

    NONE = 0
    NEARBY = 1
    OUTRIGHT = 2


@dataclass(frozen=True)
class ValueSet:
    """`label` is the name of the scenario, if the model has it. The values need not be complete.

    Only a set that `is_stated` proves a number. `doubt` says why the number may be for other values.
    Numbers with the same `group` are printed together.
    """

    label: str
    values: tuple[tuple[str, sp.Expr], ...]
    conditions: tuple[SideCondition, ...]
    """For values at the open end of a range."""
    assuming: tuple[str, ...]
    is_stated: bool
    pointer: Pointer = Pointer.NONE
    doubt: str = ""
    group: Hashable = None
    is_titled: bool = False
    """The text picks a column by its title, and has said nothing of any parameter since the table."""
    remark: str = ""
    """Words in the number's row of a table, which may change a value that the row does not give."""


class Listing(NamedTuple):
    """The values that one sentence gives, each with its place."""

    span: range
    entries: tuple[tuple[int, str, sp.Expr], ...]
    is_trailing: bool
    """Whether values follow their results, as in "R_0 = 2 for b = 1"."""

    @property
    def values(self) -> Given:
        return {name: value for _, name, value in self.entries}

    def at(self, offset: int) -> Given:
        """Where a name has several values, the last before the offset or the first after it."""
        later = {name: value for start, name, value in reversed(self.entries) if start > offset}
        earlier = {name: value for start, name, value in self.entries if start <= offset}
        return earlier | later if self.is_trailing else later | earlier


class Values:
    """Those of one system."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.equations, self.document = parameters, parameters.system, parameters.document
        self.sentences = sentences_of(self.document)

    def at(self, offset: int) -> list[ValueSet]:
        """The likeliest first. Raises `InputError` if the text gives no values."""
        if not self.equations.parameters:
            return [ValueSet("equations", (), (), (), is_stated=True)]
        table = self._table_at(offset)
        own, group, doubt = self._in_table(table, offset) if table else self._in_prose(offset)
        columns = self.parameters.columns or [Column("", {})]
        meant = self._meant(columns, offset, own)
        is_summary = self.sentences.is_summary(offset)
        pointer = Pointer.NONE if table or is_summary else self._pointer(offset, meant)
        doubt = doubt or next((column.doubt for column in meant if column.doubt), "")
        is_titled = (
            not (table or own) and len(meant) == 1 < len(columns) and self._is_unchanged(meant[0], offset)
        )
        remark = self._remark(table, offset, own)
        found: dict[Hashable, ValueSet] = {}
        for column, changes, is_stated in self._candidates(offset, columns, meant):
            values = self._value_set(column, {**changes, **own}, is_stated or is_summary)
            if values.values:
                values = replace(values, pointer=pointer, doubt=doubt, group=group, is_titled=is_titled)
                found.setdefault(values.values, replace(values, remark=remark))
        stated = [values for values in found.values() if values.is_stated]
        if not stated:
            raise InputError("it is a number, and the values of the parameters are not given")
        return stated + [values for values in found.values() if not values.is_stated][:MAX_OTHERS]

    @cached_property
    def listings(self) -> list[Listing]:
        entries = [
            (s.block.start, name, v) for s, name, v in self.parameters.stated if not self._table_at(s.start)
        ]
        groups = groupby(entries, key=lambda entry: self.sentences.at(entry[0]))
        found = []
        for span, group in groups:
            own = tuple(group)
            before = self.document.within(range(span.start, own[0][0]))
            found.append(Listing(span, own, any(s.relations and number_in(s.sides[-1]) for s in before)))
        return found

    def _is_unchanged(self, column: Column, offset: int) -> bool:
        """Whether the column is complete, is in the section, and nothing in that gives or varies a value."""
        section = self.document.section(offset)
        if (
            column.table.start not in range(section.start, offset)
            or self.parameters.names - column.values.keys()
        ):
            return False
        has_values = any(listing.span.stop - 1 in section for listing in self.listings)
        return not has_values and not says("other-values", self._prose(section.start, section.stop))

    def _table_at(self, offset: int) -> Node | None:
        return next((node for node in self.document.tree.path(offset) if node.kind == "table"), None)

    def _candidates(
        self, offset: int, columns: list[Column], meant: list[Column]
    ) -> Iterator[tuple[Column, Given, bool]]:
        """A column with what the prose changes in it, and whether the text supports that."""
        listings, sentence = self.listings, self.sentences.at(offset)
        before = [listing for listing in listings if listing.span.stop <= sentence.start]
        section = [listing for listing in before if listing.span.stop > self.document.section(offset).start]
        is_recent = bool(section) and section[-1].span.stop > self.document.paragraph(offset).start
        is_tabled = bool(self._table_at(offset) or says("table", self.sentences.words(sentence)))
        for column in meant:
            if not column.values:
                yield column, _merged(before), True
            if is_tabled or not section:
                yield column, {}, True
            yield column, _merged(section), True
            yield column, _merged(section[-1:]), True
            yield column, {}, not is_recent or any(offset in listing.span for listing in listings)
        yield from ((column, {}, False) for column in columns)
        for listing in sorted(listings, key=lambda listing: abs(listing.span.start - offset)):
            for start, _, _ in listing.entries:
                yield from ((column, listing.at(start), False) for column in meant)
        yield from ((column, _merged(before), False) for column in meant)

    def _value_set(self, column: Column, changes: Given, is_stated: bool) -> ValueSet:
        parameters = self.parameters
        fullest = max((other.values for other in parameters.columns), key=len, default={})
        base = {**_unique(self.listings), **fullest, **column.values}
        values = {**base, **changes}
        own = {name: value for name, value in values.items() if name in parameters.names}
        label = next((name for name, old in parameters.scenarios.items() if old.values == own), "")
        changed = {name: value for name, value in values.items() if column.values.get(name) != value}
        texts = () if label else tuple(f"{name} = {float(value):.12g}" for name, value in changed.items())
        described = parameters.described
        ends = tuple(
            fixing(sp.Symbol(name), value)
            for name, value in own.items()
            if value in (0, 1) and value not in described[name].range
        )
        title = label or (f"{column.label}, changed" if column.values and changed else column.label or "text")
        return ValueSet(title, tuple(sorted(values.items())), ends, texts, is_stated)

    def _meant(self, columns: list[Column], offset: int, own: Given) -> list[Column]:
        """Those whose title the text has said last, or else those that have the values beside the number."""
        sentence, section = self.sentences.at(offset), self.document.section(offset)
        heading = prose(self.document.headings(offset)[0])
        for text in (
            self.sentences.words(sentence),
            f"{heading} {self._prose(section.start, sentence.start)}",
        ):
            ends = {n: end for n, column in enumerate(columns) if (end := _last_mention(column.title, text))}
            if ends and len(columns) > 1:
                return [columns[n] for n, end in ends.items() if end == max(ends.values())]
        fitting = [c for c in columns if own and all(c.values.get(name) == v for name, v in own.items())]
        return fitting or columns

    def _prose(self, start: int, stop: int) -> str:
        """Since the last table, whose own titles say nothing."""
        ends = [table.stop for table in self.document.tree.walk("table") if start < table.stop <= stop]
        return self.sentences.text[max(ends, default=start) : stop]

    def _pointer(self, offset: int, meant: list[Column]) -> Pointer:
        sentence = self.sentences.at(offset)
        lead, rest = range(sentence.start, offset), self.sentences.text[offset : sentence.stop]
        is_followed = any(
            start > offset
            for listing in self.listings
            if offset in listing.span
            for start, _, _ in listing.entries
        )
        is_yielded = any(says(topic, self.sentences.words(lead)) for topic in ("yielding", "these-values"))
        is_result = is_yielded and (is_followed or not says("hypothesis", rest))
        if len(meant) > 1 or not is_result or not self._is_plain(lead):
            return Pointer.NONE
        for span in (sentence, *self.sentences.before(offset, 1)):
            if not self._cites_own_table(span, meant[0]):
                return Pointer.NONE
            if any(listing.span == span for listing in self.listings) or says(
                "these-values", self.sentences.words(span)
            ):
                return Pointer.OUTRIGHT if span == sentence or self._is_plain(span) else Pointer.NEARBY
        return Pointer.NONE

    def _is_plain(self, span: range) -> bool:
        """Whether each word is known to leave the values as they are."""
        known = "|".join(
            map(alternatives, ("free-point", "endemic-point", "point", "plain-result", "filler"))
        )
        return not re.search(r"[^\W_]", re.sub(rf"(?i)\b(?:{known})\b", "", self.sentences.words(span)))

    def _cites_own_table(self, span: range, column: Column) -> bool:
        """Whether the tables that the sentence cites, by a label or by a number, are the column's."""
        document = self.document
        around = range(max(column.table.start - 400, 0), column.table.stop + 400)
        floats = [found.start() for found in re.finditer(r"\\begin\{table", document.text)]
        tables = [table.start for table in document.tree.walk("table")]
        for label, number in _TABLE_REFERENCE.findall(document.words(span)):
            if label:
                is_own = any(
                    n.key == "label" and n.value == label and n.offset in around for n in document.notes
                )
            else:
                caption = re.findall(_TABLE_REFERENCE, document.text[around.start : column.table.start])[-1:]
                position = sum(start <= column.table.start for start in floats or tables)
                is_own = caption == [("", number)] or number == str(position)
            if not is_own or not column.table:
                return False
        return True

    def _in_prose(self, offset: int) -> tuple[Given, Hashable, str]:
        sentence = self.sentences.at(offset)
        own = next((listing for listing in self.listings if listing.span == sentence), None)
        values = own.at(offset) if own else {}
        if own and len({(name, value) for _, name, value in own.entries}) > len(values):
            return values, sentence.start, "its sentence gives a parameter several values"
        return values, sentence.start, self._doubt(offset)

    def _doubt(self, offset: int) -> str:
        if self.sentences.is_summary(offset):
            return "a summary does not say which values it is for"
        spans = [*self.sentences.before(offset, 1), self.sentences.at(offset)]
        spans = [span for span in spans if not self._table_at(span.stop - 1)]
        text, headings = " ".join(map(self.sentences.words, spans)), " ".join(self.document.headings(offset))
        if words := says("other-values", text) or says("special-case", f"{headings}. {text}"):
            return f"the number may be for other values ('{words}')"
        read = {statement for statement, _, _ in self.parameters.stated}
        paragraph = range(self.document.paragraph(offset).start, spans[-1].stop if spans else offset)
        for statement in self.document.within(range(self.document.section(offset).start, paragraph.stop)):
            is_near = statement.start in paragraph or any(statement.start in span for span in spans)
            if (is_near or statement.relations) and self._is_unread(statement, read):
                return f"the value in '{statement}' is not read"
        listed = (listing.span for listing in self.listings)
        texts = [*(self.document.words(span) for span in listed), self.parameters.units]
        if len({unit.lower() for text in texts for unit in pattern("time-unit").findall(text)}) > 1:
            return "the values may be in several units of time"
        return ""

    def _is_unread(self, statement: Statement, read: set[Statement]) -> bool:
        """Whether it is about a parameter, and gives it no single value."""
        if self._table_at(statement.start):
            return False
        if statement in read:
            after = self.document.text[statement.start : statement.block.stop + 12]
            return bool(
                re.search(r"^[^=]*=[^=$]*?(?:\d,\s+\.?\d|\$\s*(?:,|and|or|dan|to)\s*\$?\s*\d)", after)
            )
        if not set(statement.relations).isdisjoint((*BELOW, *ABOVE)) and not number_in(statement.sides[-1]):
            return False
        left = self.equations.parser.value(statement.sides[0])
        symbols = set() if left is None else left.free_symbols
        return len(symbols) == 1 and symbols <= self.equations.parameters

    def _in_table(self, table: Node, offset: int) -> tuple[Given, Hashable, str]:
        """With the values in the cell's row, under their names; or in its column, beside theirs."""
        rows, doubt = cells_of(self.document, table), "the number may be for other values"
        if (place := _cell_at(rows, offset)) is None:
            return {}, table.start, doubt
        i, j = place
        names = self.parameters.names
        if rows[i][0].name and rows[i][0].name not in names:
            pairs = [(row[0].name, row[j]) for row in rows if len(row) > j]
            return self._read(pairs, names), (table.start, "row", i), doubt
        pairs = [(title.name, cell) for title, cell in zip(rows[0], rows[i], strict=False)]
        pairs += [
            (name.name, cell)
            for name, cell, title in zip(rows[i], rows[i][1:], rows[0][1:], strict=False)
            if says("value", prose(title.text)) and cell != rows[i][j]
        ]
        return self._read(pairs, names), (table.start, "column", j), doubt

    def _remark(self, table: Node | None, offset: int, own: Given) -> str:
        """Where parameters are listed downwards, that of its column. A parameter's description is none."""
        rows = cells_of(self.document, table) if table and self.parameters.names - own.keys() else []
        if (place := _cell_at(rows, offset)) is None:
            return ""
        i, j = place
        if any(cell.name in self.parameters.names for cell in rows[i]):
            return ""
        is_downwards = rows[i][0].name and any(row[0].name in self.parameters.names for row in rows if row)
        return words_in_row(rows[0][j : j + 1] if is_downwards else rows[i])

    def _read(self, pairs: list[tuple[str | None, Cell]], names: set[str]) -> Given:
        found = {}
        for name, cell in pairs:
            if name in names:
                if (value := value_in(self.document.numerals.plain(cell.text))) is None:
                    raise InputError(f"the table's value of {name} is not read")
                found[str(name)] = value
        return found


def _cell_at(rows: list[list[Cell]], offset: int) -> tuple[int, int] | None:
    places = [(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if cell.start <= offset]
    return places[-1] if places else None


def _merged(listings: list[Listing]) -> Given:
    return {name: value for listing in listings for name, value in listing.values.items()}


def _unique(listings: list[Listing]) -> Given:
    """The names that have one value in all the text. A zero is a special case, and no value."""
    found: dict[str, set[sp.Expr]] = {}
    for listing in listings:
        for _, name, value in listing.entries:
            found.setdefault(name, set()).update({value} - {0})
    return {name: min(values) for name, values in found.items() if len(values) == 1}


def _last_mention(title: str, text: str) -> int:
    """Where the title last ends in the text, or 0."""
    words = re.findall(r"[^\W_]+", re.split("[(:]", title)[0])
    if not words or says("value", title):
        return 0
    phrase = r"\W+".join(words)
    return max((found.end() for found in re.finditer(rf"(?i)\b{phrase}\b", text)), default=0)
