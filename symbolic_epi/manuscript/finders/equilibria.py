"""Finding the printed equilibria, and telling by the words around them which point is meant."""

import re
from collections.abc import Iterator, Sequence

from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE
from symbolic_epi.manuscript.cells import number_in, tuple_in
from symbolic_epi.manuscript.derivatives import has_derivative
from symbolic_epi.manuscript.document import Document, limited
from symbolic_epi.manuscript.finders.at_equilibrium import is_example
from symbolic_epi.manuscript.finders.coordinates import Coordinate, Relation
from symbolic_epi.manuscript.finders.points import Point
from symbolic_epi.manuscript.finders.results import Result, Search, Thresholds
from symbolic_epi.manuscript.names import (
    FREE_MARKS,
    MAX_HEAD,
    R0_NAMES,
    bare,
    head,
    is_ornate,
    is_total,
    marked_names,
    name_in,
)
from symbolic_epi.manuscript.statements import ABOVE, BELOW, EQUALS, NEARLY, Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import alternatives, last_said, says

MAX_POINTS = 1000
_NO_POINT = re.compile(r"(?:[FVGfgwvuJ]|\\(?:lambda|sigma|max|min|Omega))(?: |$)(?!_ [01] *$)")
_SIGNS = dict.fromkeys(BELOW, "<=") | dict.fromkeys(ABOVE, ">=") | {"=": "=", "<": "<", ">": ">"}
_STARRED = re.compile(r"\^\s*\{?\s*(?:\*|\\star|\\ast)")
_LABEL = re.compile(r"(?:\\?(?:bar|hat|tilde) )?(?:[A-Zxz]|\\(?:var)?epsilon|\\xi)(?: [_^].*)?")


def _is_point(sides: tuple[str, ...], side: str) -> bool:
    """Not a function's arguments, an eigenvector, a list of parameters or the vector F."""
    label, entries = tuple_in(side)
    name = bare(label if sides[0] == side else sides[0][:MAX_HEAD])
    if (
        r"\partial" in label
        or _NO_POINT.match(name)
        or any(re.search(r"dots|\\partial|[=<>]|\\infty", entry) for entry in entries)
    ):
        return False
    return any(name_in(entry) is None or is_total(name_in(entry) or "") for entry in entries)


def _chains(statement: Statement) -> Iterator[tuple[str, ...]]:
    """Only a number may be approximate."""
    rough = [
        side for sign, side in zip(statement.relations, statement.sides[1:], strict=True) if sign in NEARLY
    ]
    are_numbers = all(number_in(entry) for side in rough for entry in tuple_in(side)[1] or [side])
    return statement.chains((*EQUALS, *NEARLY) if are_numbers else EQUALS)


def find_equilibria(search: Search) -> list[Result]:
    finder = _Finder(search.document, search.systems, search.thresholds)
    free = (s for s in search.free_statements if not any(map(has_derivative, s.sides)))
    return limited((result for s in free for result in finder.results(s)), MAX_POINTS, "printed equilibria")


class _Finder:
    def __init__(self, document: Document, systems: Sequence[System], thresholds: Thresholds) -> None:
        self.document = document
        self.states = {x.name for system in systems for x in system.states}
        totals = marked_names(
            ["N", *(name for name in document.definitions if re.fullmatch("N_[A-Za-z]", name))]
        )
        self.marked = totals | {name: marked for system in systems for name, marked in system.marked.items()}
        # R_e is a reproduction number if it has that formula. R_0 may be both.
        self.marked = {
            name: m for name, m in self.marked.items() if name not in thresholds or name in R0_NAMES
        }
        self.labels: set[str] = set()
        """Those of the equilibria so far, which an example may print again in numbers."""
        self.parameters = {p.name for system in systems for p in system.equations.parameters}

    def results(self, statement: Statement) -> Iterator[Result]:
        if r"\in" in statement.relations:
            return
        if any(tuple_in(side)[1] for side in statement.sides):
            yield from () if self._names_others(statement.sides[0]) else self._points(statement)
        elif statement.relations:
            yield from list(self._coordinates(statement)) or self._relations(statement)

    def _names_others(self, side: str) -> bool:
        """Whether it is a tuple of plain letters, as (x, y) is, of which none is a state."""
        entries = tuple_in(side)[1]
        are_letters = bool(entries) and all(re.fullmatch("[a-z]", entry) for entry in entries)
        return are_letters and not any(
            self._is_state(entry) or entry.upper() in self.states for entry in entries
        )

    def _kind(self, statement: Statement, mark: str = "") -> tuple[str | None, bool]:
        document, topics = self.document, (FREE, ENDEMIC)
        lead = document.lead(statement)
        if kind := last_said(topics, lead):
            is_alone = not all(says(topic, document.words(document.sentence(statement))) for topic in topics)
            return kind, is_alone or (mark not in FREE_MARKS and kind == ENDEMIC)
        if mark in FREE_MARKS:
            return FREE, True
        texts = (
            document.words(document.sentence(statement)),
            document.lead(statement, before=3),
            *document.headings(statement.start)[:2],
        )
        return next(filter(None, (last_said(topics, text) for text in texts)), None), False

    def _is_about_equilibria(self, statement: Statement, before: int) -> bool:
        return bool(says("equilibrium", self.document.surroundings(statement, before)))

    def _doubt(self, statement: Statement) -> str:
        around = self.document.surroundings(statement, before=1)
        if words := says("other-point", around):
            return f"it may be about another point ('{words}')"
        sentences = self.document.within(self.document.sentence(statement, before=1))
        if any(
            s.relations == ("=",) and name_in(s.sides[0]) in R0_NAMES and s.sides[1] == "1" for s in sentences
        ):
            return "it may be for R0 = 1"
        return ""

    def _points(self, statement: Statement) -> Iterator[Result]:
        for sides in _chains(statement):
            tuples = {side: found for side in sides if (found := tuple_in(side))[1]}
            names = next((entries for _, entries in tuples.values() if all(map(self._is_state, entries))), [])
            labels = (sides[0], *(label for label, _ in tuples.values()))
            is_named = bool(names) or any(_LABEL.fullmatch(bare(text[:MAX_HEAD])) for text in labels)
            is_announced = self._announce(statement, bare(sides[0][:MAX_HEAD]), is_named)
            for side, (label, entries) in tuples.items():
                is_candidate = is_announced or (is_named and ("0" in entries or bool(names)))
                if (
                    is_candidate
                    and entries != names
                    and len(names) in (0, len(entries))
                    and _is_point(sides, side)
                ):
                    factor = label if re.fullmatch(r"[KN]|\\[dt]?frac.*", label) else ""
                    doubt = "it may be no equilibrium"
                    if is_announced:
                        doubt = self._point_doubt(statement, entries, is_named)
                    start, kind = self._start(statement, side), self._kind(statement)
                    yield Point(
                        "equilibrium",
                        statement,
                        start,
                        *kind,
                        tuple(entries),
                        tuple(names),
                        factor,
                        side,
                        doubt=doubt,
                    )

    def _announce(self, statement: Statement, label: str, is_named: bool) -> bool:
        """Whether the text says that it is an equilibrium, here or where it printed the label before."""
        if not self._is_about_equilibria(statement, 3 if is_named else 0):
            return label in self.labels
        if _LABEL.fullmatch(label):
            self.labels.add(label)
        return True

    def _start(self, statement: Statement, side: str) -> int:
        """Numbers after a tuple of formulas are a result of their own, often in the next row."""
        entries = tuple_in(statement.sides[0])[1]
        is_second = statement.sides[1:2] == (side,) and not all(map(self._is_state, entries))
        return statement.starts[1] if is_second else statement.start_of(side)

    def _point_doubt(self, statement: Statement, entries: list[str], is_named: bool) -> str:
        lead = self.document.lead(statement)
        if says("initial", lead):
            return "it may be a starting point"
        if says("spectrum", lead) and not (
            is_named and last_said(("spectrum", "equilibrium"), lead) != "spectrum"
        ):
            return "it may hold eigenvalues, or be an eigenvector"
        return self._doubt(statement) if any(map(self._is_state, entries)) else ""

    def _is_state(self, text: str) -> bool:
        name = name_in(text)
        return name in self.states or name in self.marked

    def _mark(self, text: str) -> str | None:
        """Of a state or a total on a left side: empty for a plain state, and None for anything else."""
        name = name_in(text)
        if (
            name is None
            or "(" in text
            or name in self.parameters
            or (is_ornate(text) and name.startswith("R"))
        ):
            return None
        if name in self.states:
            return ""
        return self.marked[name].mark if name in self.marked else None

    def _coordinates(self, statement: Statement) -> Iterator[Result]:
        for sides in (sides for sides in _chains(statement) if len(sides) > 1):
            mark = self._mark(sides[0])
            formulas = [side for side in sides[1:] if side and self._mark(side) is None]
            if mark is None or not self._is_coordinate(statement, mark):
                continue
            beside = self._beside(statement, mark)
            if (
                formulas == ["0"]
                and not any(text != "0" for _, text in beside)
                and not self._is_conclusion(statement)
            ):
                continue
            kind, is_outright = self._kind(statement, mark)
            doubt = self._doubt(statement)
            if formulas == ["0"] and kind != FREE:
                doubt = "it may be one of several cases"
            elif not mark and not self._is_called_so(statement, is_outright):
                doubt = doubt or "it may not be about an equilibrium"
            for formula in formulas:
                yield Coordinate(
                    "equilibrium",
                    statement,
                    statement.start_of(formula),
                    kind,
                    is_outright,
                    sides[0],
                    formula,
                    beside,
                    doubt=doubt,
                )

    def _is_called_so(self, statement: Statement, is_outright: bool) -> bool:
        """As a display whose sentence names the point is, or a number after "tends to the equilibrium"."""
        if is_outright and statement.is_display:
            return True
        lead = self.document.lead(statement)[-60:].rstrip("$ \n")
        is_adjacent = re.search(rf"(?i){alternatives('tending')}\W+(?:the )?{alternatives('point')}$", lead)
        return bool(is_adjacent) and is_example(statement.sides[-1])

    def _is_coordinate(self, statement: Statement, mark: str) -> bool:
        if mark in ("1", "2") and says("spectrum", self.document.lead(statement, before=1)):
            # Eigenvalues are numbered, and often have the letter of the force of infection.
            return False
        if "star" in mark:
            return not says("control", self.document.surroundings(statement)) or self._is_about_equilibria(
                statement, 1
            )
        if says("initial", self.document.lead(statement)):
            return False
        is_threshold = mark in FREE_MARKS and says(
            "reproduction-number", self.document.lead(statement, before=1)
        )
        is_beside_r0 = mark in FREE_MARKS and re.search(r"R\}?_\{?0", self.document.lead(statement))
        return bool(is_threshold or is_beside_r0) or self._is_about_equilibria(statement, 8)

    def _is_conclusion(self, statement: Statement) -> bool:
        """R = 0 follows at the disease-free point, while I = 0 only says which point is meant."""
        return statement.sides[0][:1] == "R" and len(statement.sides) == 2

    def _beside(self, statement: Statement, mark: str) -> tuple[tuple[str, str], ...]:
        """The states with the same mark in its sentence, if each comes once."""
        pairs = [
            (side, other.sides[-1])
            for other in self.document.within(self.document.sentence(statement))
            if other.relations and set(other.relations) <= set(EQUALS)
            for side in other.sides[:-1]
            if self._mark(side) == mark
        ]
        return tuple(pairs) if len({name_in(side) for side, _ in pairs}) == len(pairs) else ()

    def _relations(self, statement: Statement) -> Iterator[Result]:
        """They may be steps that rest on more than the point, so only those that are proved count."""
        kind, is_outright = self._kind(statement)
        is_at_point = any(map(_STARRED.search, statement.sides)) or (is_outright and statement.is_display)
        if kind != ENDEMIC or len(statement.relations) > 1 or not is_at_point:
            return
        (left, right), sign = statement.sides, _SIGNS.get(statement.relations[0])
        is_trivial = sign != "=" and "0" in statement.sides
        is_definition = head(left) and not self._is_state(left) and name_in(left) not in self.parameters
        if sign and not is_trivial and not is_definition:
            doubt = "it may be a step that rests on more than the equilibrium"
            yield Relation(
                "equilibrium", statement, statement.start, kind, is_outright, left, sign, right, doubt=doubt
            )
