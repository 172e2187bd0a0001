"""Which of a manuscript's differential equations belong together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise

from symbolic_epi.manuscript.costates import costates_in
from symbolic_epi.manuscript.derivatives import Row, has_derivative, is_template, rows_of
from symbolic_epi.manuscript.document import Definition, Document, limited
from symbolic_epi.manuscript.names import bare, head, is_total, mentions
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.manuscript.samples import sample
from symbolic_epi.manuscript.vocabulary import says

_WORD = re.compile(r"(?<![\\\w{])[^\W\d]{2}")
MAX_EQUATIONS = 1000
GAP = 1500
"""How many characters may stand between two displays of one system, unless each depends on the other."""


@dataclass(frozen=True, eq=False)
class Block:
    """Rows that are printed as one system. It may need rows that are `borrowed` from an earlier one."""

    rows: tuple[Row, ...]
    borrowed: tuple[Row, ...] = ()
    reprints: list["Block"] = field(default_factory=list)

    @cached_property
    def states(self) -> dict[str, str]:
        """How each is written, by name."""
        return {row.name: row.written for row in (*self.borrowed, *self.rows)}

    @property
    def stretch(self) -> range:
        return range(self.rows[0].statement.block.start, self.rows[-1].statement.block.stop)

    def uses(self, written: str) -> bool:
        return any(mentions(row.rate, written) for row in (*self.borrowed, *self.rows))

    def restates(self, other: "Block") -> bool:
        return self.fingerprints.items() <= other.fingerprints.items()

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """For each state, what is the same for any spelling of its rate."""
        parser = FormulaParser(self.states)
        values = {row.name: (parser.value(row.rate), row.rate) for row in (*self.borrowed, *self.rows)}
        # The same rates at a fractional order are another system.
        kind = "".join(sorted({f"{row.operator.mark} D " for row in self.rows if row.operator}))
        return {
            name: kind + (bare(text) if v is None else f"{sample(v):.9g}".replace("nan", bare(text)))
            for name, (v, text) in values.items()
        }


def find_blocks(document: Document) -> list[Block]:
    """In order, each system once. Rows that are inline or set to zero count where the displays hold none."""
    rows = _rows(document)
    moving = _parts([row for row in rows if not row.is_at_rest], document)
    displayed = [part for part in moving if _is_set_apart(part, document)]
    # A model may be printed only with its rates set to zero.
    resting = _parts(
        [row for row in rows if row.is_at_rest and not re.search(r"\*|star|\^\{?0", row.rate)], document
    )
    displayed += [part for part in resting if len(part.rows) > 2 and _has_new_states(part, moving)]
    displayed.sort(key=lambda part: part.stretch.start)
    for parts in (displayed, moving, _parts(rows, document)):
        if groups := [group for group in _grouped(parts, document) if len(group.rows) > 1]:
            return _distinct(groups)
    return _distinct([part for part in displayed if part.uses(part.rows[0].written)])


def _rows(document: Document) -> list[Row]:
    equations = (row for statement in document.statements for row in rows_of(statement))
    adjoint = set(costates_in(document).rows)
    rows = [row for row in limited(equations, MAX_EQUATIONS, "differential equations") if row not in adjoint]
    # A primed parameter, as in \beta' = \beta/N, is used in the rates; a derivative is not.
    rates = " ".join(bare(row.rate) for row in rows)
    rows = [row for row in rows if row.name[0].isupper() or f"{bare(row.written)} '" not in rates]
    unprimed = [row for row in rows if "'" not in row.statement.sides[0]]
    return [row for row in rows if not _is_primed_parameter(row, unprimed)]


def _is_primed_parameter(row: Row, unprimed: list[Row]) -> bool:
    """As a' = c p/b is, where derivatives are written otherwise and their rates have a as a constant."""
    is_used = any(mentions(other.rate, row.written) for other in unprimed)
    has_states = any(mentions(row.rate, other.written) for other in (row, *unprimed))
    return is_used and not has_states and all(other.name != row.name for other in unprimed)


def _has_new_states(part: Block, others: list[Block]) -> bool:
    known = {name for other in others if other.stretch.start < part.stretch.start for name in other.states}
    return not part.states.keys() <= known


def _parts(rows: list[Row], document: Document) -> list[Block]:
    parts: list[Block] = []
    for part in _displays(rows):
        if parts and _leads_rewritten_system(parts[-1], part, document):
            part = Block(parts.pop().rows + part.rows)
        parts.append(part)
    return [part for part in parts if not all(_is_derived(row, document) for row in part.rows)]


def _leads_rewritten_system(total: Block, part: Block, document: Document) -> bool:
    """The row of N that takes the place of a class, in a display just before the rows that use it."""
    between = document.words(range(total.stretch.stop, part.stretch.start))
    is_total_row = (
        len(total.rows) == 1 and is_total(total.rows[0].name) and total.rows[0].name not in part.states
    )
    return is_total_row and not _WORD.search(between) and part.uses(total.rows[0].written)


def _displays(rows: list[Row]) -> Iterator[Block]:
    """The rows of each display, cut where a state comes again."""
    for _, block in groupby(rows, key=lambda row: row.statement.block):
        part: dict[str, Row] = {}
        for row in block:
            if row.name in part:
                yield Block(tuple(part.values()))
                part = {}
            part[row.name] = row
        yield Block(tuple(part.values()))


def _is_set_apart(part: Block, document: Document) -> bool:
    """Displayed, or inline with no words on its line."""
    if part.rows[0].statement.is_display or len(part.rows) > 1:
        return True
    before = document.text[max(part.stretch.start - 80, 0) : part.stretch.start].rpartition("\n")[2]
    after = document.text[part.stretch.stop : part.stretch.stop + 80].partition("\n")[0]
    return not _WORD.search(f"{before} {after}")


def _is_derived(row: Row, document: Document) -> bool:
    """Whether it is the rate of a total or a Lyapunov function, or only a form such as F(X, Z)."""
    call, is_sum = head(row.rate), row.name.startswith("N")
    if call is not None and len(call.arguments) > 1:
        return call.name not in document.definitions or row.name[0].islower()
    if is_template(row) or re.search(r"\\begin\{(?:\w*matrix|array)", row.rate):
        return True
    if row.name[0].islower() and has_derivative(row.rate) and f"{row.name.upper()} " in bare(row.rate):
        # The rule for a proportion, as x' = X'/N - x N'/N.
        return True
    if is_sum and (row.rate == "0" or any(map(has_derivative, row.statement.sides[1:]))):
        return True
    return any(
        "+" in definition.formula and _capitals(definition.formula) > 1
        for definition in document.definitions.get(row.name, [])
        if is_sum or 0 < row.statement.start - definition.statement.start < GAP
        if not mentions(row.rate, row.written)
        or is_sum
        or definition.formula.count("+") + 1 == _capitals(definition.formula)
    )


def _capitals(formula: str) -> int:
    return len(set(re.findall(r"(?<![_^] )\b[A-Z]\b(?: _ \S+)?", bare(formula))))


def _grouped(parts: list[Block], document: Document) -> list[Block]:
    groups: list[Block] = []
    for n, part in enumerate(parts):
        is_new = not groups or _opens_another(groups[-1], parts[n:], document)
        if not is_new and _continues(groups[-1], part, document):
            groups[-1] = Block(groups[-1].rows + part.rows)
        elif not all(map(is_total, part.states)):
            groups.append(part)
    return [group for group in groups if any(row.rate != "0" for row in group.rows)]


def _opens_another(system: Block, parts: list[Block], document: Document) -> bool:
    """Whether, after some words, the first part and those right behind it repeat a state of the system."""

    def are_apart(first: Block, second: Block) -> bool:
        is_elsewhere = second.stretch.start not in document.section(first.stretch.stop - 1)
        between = document.words(range(first.stretch.stop, second.stretch.start))
        return is_elsewhere or bool(_WORD.search(between))

    if not are_apart(system, parts[0]):
        return False
    for part, following in pairwise(parts):
        if are_apart(part, following) or parts[0].states.keys() & following.states.keys():
            return False
        if system.states.keys() & following.states.keys():
            return True
    return False


def _continues(system: Block, part: Block, document: Document) -> bool:
    """Whether the part is more of the system: for it, they must be coupled, and near unless both ways."""
    between = document.words(range(system.stretch.stop, part.stretch.start))
    if system.states.keys() & part.states.keys() or len(between) > 4 * GAP:
        return False
    if _is_rescaling(system, part, document):
        return False
    is_needed, is_fed = _depends(system, part, document), _depends(part, system, document)
    is_whole = len(system.rows) > 1 and len(part.rows) > 1
    if all(map(is_total, part.states)):
        return is_needed and len(between) < GAP / 10
    if is_needed and is_fed and (is_whole or not says("auxiliary", between)):
        return True
    if not (is_needed or is_fed):
        # Rows that follow each other may be coupled only through a later one.
        return not is_whole and not _WORD.search(between)
    is_here = part.stretch.start in document.section(system.stretch.stop - 1)
    return len(between) < GAP and not says("auxiliary", between) and (is_here or not is_whole)


def _is_rescaling(system: Block, part: Block, document: Document) -> bool:
    """Whether the text gives the part's states in terms of the system's, or the reverse, as s = S/N does."""
    between = range(system.stretch.stop, part.stretch.start)
    return any(
        (definition.statement.start in between or name == other.lower())
        and mentions(definition.formula, written)
        for new, old in ((part, system), (system, part))
        for name in new.states
        if not is_total(name)
        for definition in document.definitions.get(name, [])
        for other, written in old.states.items()
        if not is_total(other)
    )


def _depends(system: Block, other: Block, document: Document) -> bool:
    """Whether its rates use the other's states, directly or through definitions."""
    texts, seen = [" + ".join(row.rate for row in system.rows)], set(system.states) | set(other.states)
    nearby = _definitions_around(system, other, document)
    # A total is used by every version of a model.
    wanted = [written for name, written in other.states.items() if not is_total(name) or len(other.rows) == 1]
    if len(system.rows) > 1 and len(other.rows) > 1:
        seen.update(filter(is_total, document.definitions))
    for text in texts:
        if any(mentions(text, written) for written in wanted):
            return True
        used = [(name, d) for name, d in nearby if name not in seen and mentions(text, d.written)]
        seen.update(name for name, _ in used)
        texts += [definition.formula for _, definition in used]
    return False


def _definitions_around(first: Block, second: Block, document: Document) -> list[tuple[str, Definition]]:
    """With their names. A region is left out: its \\mathbb{R} is no state."""
    ends = [end for part in (first, second) for end in (part.stretch.start, part.stretch.stop)]
    around = range(min(ends) - GAP, max(ends) + GAP)
    return [
        (name, definition)
        for name, definitions in document.definitions.items()
        for definition in definitions
        if definition.statement.start in around and not re.search(r"\\in\b|\\mathbb", definition.formula)
    ]


def _distinct(groups: list[Block]) -> list[Block]:
    """Without reprints, linearisations and adjoint equations; a block that is rewritten gets the rest."""
    kept: list[Block] = []
    for group in groups:
        original = next((old for old in reversed(kept) if _is_reprint(group, old)), None)
        parent = next((old for old in reversed(kept) if _needed(group, old) or _linearises(group, old)), None)
        if original is not None:
            original.reprints.append(group)
        elif parent is None or (parent is not kept[-1] and not group.states.keys() <= parent.states.keys()):
            kept.append(group)
        elif group.states.keys() & parent.states.keys() and not _linearises(group, parent):
            kept.append(_completed(group, parent))
    # An early part of a system that is printed whole later.
    return [old for old in kept if not any(_is_reprint(old, new) for new in kept if new is not old)]


def _is_reprint(group: Block, old: Block) -> bool:
    """A part that stands without the rest is a reduced system, and no mere reprint."""
    return group.restates(old) and (len(group.states) == len(old.states) or bool(_needed(group, old)))


def _needed(group: Block, parent: Block) -> list[Row]:
    rows = (*parent.borrowed, *parent.rows)
    return [
        row
        for row in rows
        if row.name not in group.states and not is_total(row.name) and group.uses(row.written)
    ]


def _linearises(group: Block, parent: Block) -> bool:
    """Whether it has states of the parent at a point, such as S^0."""
    marked = [written + mark for written in parent.states.values() for mark in ("^0", "^*", r"^\star", "_0")]
    return any(group.uses(name) and not parent.uses(name) for name in marked)


def _completed(group: Block, parent: Block) -> Block:
    while rows := _needed(group, parent):
        group = Block(group.rows, (*group.borrowed, *rows))
    order = list(parent.states)
    return Block(group.rows, tuple(sorted(group.borrowed, key=lambda row: order.index(row.name))))
