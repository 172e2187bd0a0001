"""What a label such as E_0 or Omega stands for."""

import re
from functools import cached_property

import sympy as sp

from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE
from symbolic_epi.manuscript.cells import number_in, tuple_in
from symbolic_epi.manuscript.names import MAX_HEAD, bare, name_in
from symbolic_epi.manuscript.rest import Rest
from symbolic_epi.manuscript.sentences import Sentences
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import alternatives, last_said, says

_ORTHANT = re.compile(r"(?:R|\\Re) (?:\^ \w _ (?:\+|\\geq? 0)|_ (?:\+|\\geq? 0) \^ \w)")
_NAME = r"[A-Z](?: _ \w+(?: \w)?)?"
_PLAIN_BOUND = re.compile(
    rf"(?:0 (?:<|\\leq?) )?(?:N(?: _ \w)?|{_NAME}(?: \+ {_NAME})+) (?:\\leq?|=) [^<>=]+"
    rf"|{_NAME}(?: (?:>|\\geq?) 0)?"
)
_JACOBIAN = re.compile(r"(?:\\\w+\{J\}|J)\s*(?:\((.+)\)|_\{(.+)\})")
_ARGUMENT = re.compile(r"[^(),]+\(([^(),]+)\)")
REACH = 400
OTHER = "other"
_R0 = {sp.Symbol("R_0")}
_BRANCH = re.compile(r"sqrt|\\pm")
_ADJACENT = r"(?:[\s,(]|{})*$"


def _key(tex: str) -> str:
    """The label without its arguments, fonts and spelling of the star."""
    label = bare((tuple_in(tex)[0] or tex)[:MAX_HEAD])
    label = re.sub(r"\\(?:star|ast)\b", "*", label)
    return "".join(sorted(re.split(r" (?=[_^])", label)))


def _is_value(entry: str) -> bool:
    """As in an example, which prints the point again in numbers."""
    return entry not in ("0", "1") and bool(number_in(entry))


def _point_in(label: str) -> str:
    jacobian = _JACOBIAN.fullmatch(label)
    return "".join(jacobian.groups("")) if jacobian else label


def _is_in_order(statement: Statement, system: System) -> bool:
    """Whether the states that it names, if any, stand as in the equations."""
    tuples = (tuple_in(side)[1] for side in statement.sides)
    named = ((n, name_in(entry) or "") for entries in tuples for n, entry in enumerate(entries))
    stems = ((n, system.marked[name].stem if name in system.marked else name) for n, name in named)
    names = [x.name for x in system.states]
    return all(names.index(stem) == n for n, stem in stems if stem in names)


class Labels:
    def __init__(self, sentences: Sentences) -> None:
        self.sentences, self.document = sentences, sentences.document

    def kind(self, label: str, offset: int) -> str | None:
        """Of the point, or of that in J(E_0): as the last words that introduce it say, or all later ones."""
        said = [(s.start, kind) for s in self._of_point(label) if (kind := self._introduced(s))]
        kinds = [kind for start, kind in said if start <= offset][-1:] or [kind for _, kind in said]
        return kinds[0] if len(set(kinds)) == 1 and kinds[0] in (FREE, ENDEMIC) else None

    def last_named(self, stretch: range, system: System) -> str | None:
        """The kind of the point that a stretch names last, by words or by a label. It may be `OTHER`."""
        start = stretch.start
        for statement in reversed(self.document.within(stretch)):
            if kind := self._named(statement, system):
                start = statement.block.stop
                return last_said((FREE, ENDEMIC), self.document.text[start : stretch.stop]) or kind
        return last_said((FREE, ENDEMIC), self.document.text[start : stretch.stop])

    def _named(self, statement: Statement, system: System) -> str | None:
        """A state has no tuple, and is no label although it may be spelt like one."""
        argument = _ARGUMENT.fullmatch(statement.sides[0])
        label = argument[1] if argument and self._of_point(argument[1]) else statement.sides[0]
        tuples = [tuple_in(s.sides[-1])[1] for s in self._of_point(label)]
        if not any(tuples):
            return None
        if all(set(entries) == {"0"} for entries in tuples if entries):
            return OTHER
        if kind := self.kind(label, statement.start):
            return kind
        entries = self.printed_point(_point_in(label), statement.start, system)
        are_zero = {e == "0" for x, e in zip(system.states, entries, strict=False) if x in system.infected}
        if len(are_zero) != 1:
            return OTHER if are_zero else None
        return FREE if are_zero == {True} else ENDEMIC

    def _of_point(self, label: str) -> list[Statement]:
        return self._uses.get(_key(_point_in(label)), [])

    def printed_point(self, label: str, offset: int, system: System) -> list[str]:
        """Its entries, if just one tuple of formulas is printed for it after the system's equations."""
        found = {
            tuple(entries)
            for s in self._uses.get(_key(label), [])
            if s.start in system.equations.extent.scope and s.start > system.block.stretch.start
            for entries in [tuple_in(s.sides[-1])[1]]
            if len(entries) == len(system.states) and _is_in_order(s, system) and s.start < offset + REACH
        }
        found = {entries for entries in found if not any(map(_is_value, entries))} or found
        return list(found.pop()) if len(found) == 1 else []

    def kind_by_entries(self, label: str, offset: int, system: System) -> str | None:
        """What its zeros show, in a model that has one point of each kind."""
        entries = self.printed_point(label, offset, system)
        rest = Rest(system)
        if not entries or not system.infected or rest.has_other_points:
            return None
        absent = {x for x, entry in zip(system.states, entries, strict=True) if entry == "0"}
        if absent == set(rest.empty):
            return FREE
        values = sp.Tuple(*(system.equations.parser.value(entry) or sp.S.Zero for entry in entries))
        has_states = any(s.name in system.marked or s in system.states for s in values.free_symbols - _R0)
        are_formulas = values.free_symbols and not has_states and not _BRANCH.search(" ".join(entries))
        return ENDEMIC if not absent and are_formulas else None

    def is_whole_region(self, label: str, offset: int) -> bool:
        """Whether it is the orthant, or an invariant part of it that bounds only the totals."""
        if _ORTHANT.fullmatch(bare(label)):
            return True
        definitions = [s for s in self._uses.get(_key(label), []) if s.relations and s.start < offset]
        return bool(definitions) and all(map(self._bounds_totals, definitions))

    @cached_property
    def _uses(self) -> dict[str, list[Statement]]:
        found: dict[str, list[Statement]] = {}
        for statement in self.document.statements:
            found.setdefault(_key(statement.sides[0]), []).append(statement)
        return found

    def _introduced(self, statement: Statement) -> str | None:
        sentence = self.sentences.at(statement.block.start)
        lead = self.sentences.text[sentence.start : statement.block.start]
        entries = tuple_in(statement.sides[-1])[1]
        topics = {"free-point": FREE, "endemic-point": ENDEMIC}
        for topic, kind in topics.items():
            adjacent = alternatives(topic) + _ADJACENT.format(alternatives("point"))
            if re.search(rf"\b{adjacent}", lead[-80:], re.IGNORECASE):
                return kind if kind == FREE or "0" not in entries else OTHER
        said = last_said((FREE, ENDEMIC, "other-point"), lead) if entries else None
        if said and ("0" in entries) != (said == FREE):
            return OTHER
        return said

    def _bounds_totals(self, statement: Statement) -> bool:
        around = self.document.words(self.document.sentence(statement, before=1))
        found = re.fullmatch(r"\\ \{ .*? (?::|\||\\mid|\\colon) (.*) \\ \}", bare(statement.sides[-1]))
        if found is None or not says("invariant-set", around):
            return False
        return all(_PLAIN_BOUND.fullmatch(part.strip()) for part in found[1].split(","))
