"""The special cases and standing assumptions under which a printed formula may be meant."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import Abbreviations
from symbolic_epi.manuscript.comments import assumed
from symbolic_epi.manuscript.document import Definition
from symbolic_epi.manuscript.faces import runaway_states
from symbolic_epi.manuscript.names import R0_NAMES, is_controlled, is_total, mentions, name_in, spelling
from symbolic_epi.manuscript.statements import EQUALS, LIMITS, Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.variants import SideCondition, distinct, fixing
from symbolic_epi.manuscript.vocabulary import pattern, says
from symbolic_epi.model.values import by_name

Group = tuple[SideCondition, ...]
MAX_EARLIER = 3


class Setting(NamedTuple):
    """A statement that sets a parameter to a number or to a formula in the others."""

    symbol: sp.Symbol
    value: sp.Expr
    statement: Statement

    @property
    def is_multiple(self) -> bool:
        """As in beta_a = 0.75 beta_s, which is a choice of values."""
        number, rest = self.value.as_coeff_Mul()
        return rest.is_Symbol and number != 1

    def condition(self, is_stated: bool = True) -> SideCondition:
        return fixing(self.symbol, self.value, is_stated)


class Conditions:
    """Those of one system."""

    def __init__(self, system: System) -> None:
        self.system, self.document, self.equations = system, system.document, system.equations

    def options(self, statement: Statement, mentioned: set[sp.Symbol]) -> list[Group]:
        """The groups of conditions for a formula with these symbols, the likeliest first.

        A condition that would erase one of the formula's own symbols is never among them.
        """
        settings = [s for s in self.settings if not _erases(s, mentioned) and s.statement != statement]
        sentence = self.document.sentence(statement)
        commented = self.commented(statement)
        own = (*commented, *(s.condition() for s in settings if s.statement.start in sentence))
        if says("arbitrary", self.document.lead(statement)) and not own:
            settings = [s for s in settings if s.value.is_Add]
        standing = [s.condition() for s in reversed(settings) if self._is_standing(s, statement)]
        earlier = list(self._earlier(settings, statement))
        switched_off = [
            tuple(fixing(p, sp.S.Zero) for p in group) for group in self._switched_off(statement, mentioned)
        ]
        groups = [(), *switched_off, *earlier]
        bases = [own, (*own, *standing)]
        return distinct([*((*base, *group) for group in groups for base in bases), commented])

    def doubt(self, statement: Statement) -> str:
        """Why the formula may be about a special case that the text does not spell out."""
        document = self.document
        if self.commented(statement):
            return ""
        sentence = document.sentence(statement)
        if limit := self._limit_beside(statement):
            return f"it may be a limit or an approximation ({limit})"
        if equation := self._equation_supposed(statement):
            return f"it may be meant only where {equation}"
        spelled = [
            s.statement.start for s in self.settings if s.statement.start in sentence and s.value.is_number
        ]
        if spelled:
            # Values spell out the words before them, and words such as "reduces to" after them.
            phrases = _special_cases(document.words(range(max(spelled), sentence.stop)))
            return _about_special_case([phrase for phrase in phrases if says("feature", phrase)])
        recent = range(document.sentence(statement, before=1).start, sentence.start)
        zeros = [s.symbol for s in self.settings if s.value == 0 and s.statement.start in recent]
        if len(zeros) > 1:
            return f"it may be about the simpler model in which {zeros[0]} and {zeros[1]} are zero"
        phrases = _special_cases(self._around(statement))
        if not phrases and (controlled := self._controlled_number(statement)):
            return f"beside {controlled}, it may be the number without any control"
        return _about_special_case(phrases)

    def _equation_supposed(self, statement: Statement) -> Statement | None:
        """A condition in its sentence that sets no single parameter, as in "only when a b = 0"."""
        known = {statement, *(setting.statement for setting in self.settings)}
        for other in self.document.within(self.document.sentence(statement)):
            if other.relations == ("=",) and other not in known and name_in(other.sides[0]) is None:
                gap = self.equations.parser.value(other.sides[0])
                is_on_parameters = gap is not None and set() < gap.free_symbols <= self.equations.parameters
                if is_on_parameters and says("conditional", self.document.lead(other)[-30:]):
                    return other
        return None

    def _limit_beside(self, statement: Statement) -> Statement | None:
        for other in self.document.within(self.document.sentence(statement)):
            is_limit = other.relations and other.relations[0] in LIMITS and "infty" in other.sides[1]
            if other != statement and (is_limit or {r"\gg", r"\ll"} & set(other.relations)):
                return other
        return None

    def _controlled_number(self, statement: Statement) -> str | None:
        """If the statement is about R0: another number of the system, such as R_c or a multiple of R0."""
        if not any(name_in(side) in R0_NAMES for side in statement.sides):
            return None
        for name, definitions in self.document.definitions.items():
            if (
                name.startswith("R_")
                and name not in R0_NAMES
                and sp.Symbol(name) not in self.equations.symbols
            ):
                own = [
                    d
                    for d in definitions
                    if d.statement.start in self.equations.extent.scope and self._is_constant_number(d)
                ]
                if any(
                    is_controlled(name) or (mentions(d.formula, "R_0") and "star" not in name) for d in own
                ):
                    return name
        return None

    def _is_constant_number(self, definition: Definition) -> bool:
        """Not the number at a later time, as R_0 S/N is, nor a critical value."""
        states = self.equations.parser.states.values()
        if "(" in definition.written or any(mentions(definition.formula, x) for x in states):
            return False
        return not says("critical-value", self.document.surroundings(definition.statement))

    @cached_property
    def settings(self) -> list[Setting]:
        statements = (s for s in self.document.statements if s not in self.equations.used)
        chains = ((s, sides) for s in statements for sides in s.chains((*EQUALS, *LIMITS)) if len(sides) > 1)
        return [setting for statement, sides in chains for setting in self._settings_in(statement, sides)]

    def _settings_in(self, statement: Statement, sides: tuple[str, ...]) -> Iterator[Setting]:
        parameters, parser = self.equations.parameters, self.equations.parser
        yield from self._last_share(statement, sides)
        names = [
            sp.Symbol(name) for name in map(name_in, sides[:-1]) if name and sp.Symbol(name) in parameters
        ]
        if not names:
            return
        if len(names) > 1 and (new := name_in(sides[-1])) and sp.Symbol(new) not in self.equations.symbols:
            # As in beta_1 = beta_2 = beta.
            yield from (Setting(name, names[0], statement) for name in names[1:])
            return
        try:
            found = next(Abbreviations(self.system, statement, None, {}).interpretations(sides[-1:]))
            value = self.equations.expand(found.written_out(found.values[0]))
        except InputError:
            # As in \Lambda = \mu N, where N is new.
            value = parser.value(sides[-1])
            if value is None or not all(s in parameters or is_total(s.name) for s in value.free_symbols):
                return
        if value.is_finite is not False and not value.has(*self.system.states, *names, sp.Symbol("R0")):
            yield from (Setting(name, value, statement) for name in names)

    def _last_share(self, statement: Statement, sides: tuple[str, ...]) -> Iterator[Setting]:
        """From p + q = 1."""
        total = self.equations.parser.value(sides[0]) if sides[-1] == "1" else None
        if total is not None and total.is_Add and set(total.args) <= self.equations.parameters:
            yield Setting(last := by_name(total.args)[-1], 1 - (total - last), statement)

    def commented(self, statement: Statement) -> Group:
        """What the author's comments assume there, as far as it is about this system."""
        found: list[SideCondition] = []
        for note in self.document.comments("assume", statement.start):
            with suppress(InputError):
                found += assumed(note, self.system)
        return tuple(found)

    def _is_standing(self, setting: Setting, statement: Statement) -> bool:
        """Whether it is laid down for all that follows, and not as a case, a value or a step."""
        source, extent = setting.statement, self.equations.extent
        if source.start > statement.start and not extent.is_near(source) and not setting.value.is_Add:
            return False
        lead = self.document.lead(source)
        if says("simulation", self.document.surroundings(source)) or says("deriving", lead):
            return False
        if setting.is_multiple:
            return False
        if setting.value.is_number:
            return (
                setting.value in (0, 1)
                and source.start in extent.scope
                and self._is_assumed(source, statement)
            )
        return not says("conditional", lead) or bool(says("assuming", lead))

    def _is_assumed(self, source: Statement, statement: Statement) -> bool:
        is_within = statement.start in self.document.sections(source.start)[0].span
        is_shared = is_within or self.equations.extent.is_near(source)
        return is_shared and bool(says("assuming", self.document.lead(source)))

    def _earlier(self, settings: list[Setting], statement: Statement) -> Iterator[Group]:
        """The cases that the sentences before have set, in a section that holds the formula."""
        groups: dict[int, list[SideCondition]] = {}
        recent = self.document.sentence(statement, before=2)
        for setting in reversed(settings):
            source = setting.statement
            section = self.document.sections(source.start)[0]
            is_value = setting.is_multiple or (setting.value.is_number and setting.value not in (0, 1))
            if source.start < statement.start and statement.start in section.span and not is_value:
                sentence, lead = self.document.sentence(source), self.document.lead(source)
                is_heading = source.start < section.start + len(section.title) + 20
                # A case whose own sentence draws the conclusion ends with that sentence.
                rest = self.document.within(range(source.start + 1, sentence.stop))
                is_spent = any(
                    s.relations == ("=",) and all(s != x.statement for x in self.settings) for s in rest
                )
                is_stated = (
                    (source.start in recent and not is_spent) or is_heading or bool(says("assuming", lead))
                )
                groups.setdefault(sentence.start, []).append(setting.condition(is_stated))
        yield from map(tuple, list(groups.values())[:MAX_EARLIER])

    def _around(self, statement: Statement) -> str:
        headings = ". ".join(self.document.headings(statement.start)[:2])
        return f"{headings}. {self.document.words(self.document.sentence(statement, before=1))}"

    def _switched_off(self, statement: Statement, mentioned: set[sp.Symbol]) -> Iterator[list[sp.Symbol]]:
        """The parameters that words such as "without vaccination" set to zero, and the controls."""
        absent = by_name(self.equations.parameters - mentioned)
        sentences = self.document.sentence(statement, before=1)
        if says("zero", self.document.words(sentences)):
            named = {name_in(s.sides[0]) for s in self.document.within(sentences) if not s.relations}
            yield [p for p in absent if p.name in named]
        for phrase in pattern("special-case").finditer(self._around(statement)):
            if feature := says("feature", re.sub("^un", "", phrase[0])):
                described = [p for p in absent if feature.lower() in self.described.get(p.name, "")]
                yield described
                yield from ([p] for p in described[:MAX_EARLIER])
                if says("intervention", feature):
                    yield [p for p in absent if says("intervention", self.described.get(p.name, ""))]
        if self._controlled_number(statement):
            yield [p for p in absent if says("intervention", self.described.get(p.name, ""))]
        yield [p for p in absent if p in self.controls]

    @cached_property
    def runaway(self) -> Group:
        """What gives the infected states a point to be linearised at, where the equations have none."""
        states = runaway_states(self.system)
        text = (
            f"{', '.join(map(str, states))} may have any size, since the equations have no disease-free point"
        )
        return (SideCondition(text, held=states),) if states else ()

    @cached_property
    def controls(self) -> set[sp.Symbol]:
        extent = self.equations.extent
        around = range(max(extent.stretch.start - 2000, 0), extent.stretch.stop + 2000)
        if not says("control", self.document.words(around)):
            return set()
        return {
            p
            for p in self.equations.parameters
            if p.name in self.equations.varying or re.fullmatch(r"u(_\w)?", p.name)
        }

    @cached_property
    def described(self) -> dict[str, str]:
        """For each parameter, its description in the table and the words next to it in the prose."""
        words = {name: about.description for name, about in self.system.parameters.described.items()}
        for statement in self.document.within(self.equations.extent.scope):
            name = name_in(statement.sides[0]) or ""
            if name not in words:
                name = next((known for known in words if spelling(known) == spelling(name)), name)
            if name in words and not statement.is_display and set(statement.relations) <= {r"\in"}:
                before = self.document.text[max(statement.block.start - 61, 0) : statement.block.start - 1]
                after = self.document.text[statement.block.stop + 1 : statement.block.stop + 61]
                words[name] += f" {re.split('[$.,;&]', before)[-1]} {re.split('[$.,;]', after)[0]}"
        return {name: text.lower() for name, text in words.items()}


def _special_cases(words: str) -> list[str]:
    return [" ".join(phrase[0].split()) for phrase in pattern("special-case").finditer(words)]


def _about_special_case(phrases: list[str]) -> str:
    return f"it may be about a special case ('{phrases[0]}')" if phrases else ""


def _erases(setting: Setting, mentioned: set[sp.Symbol]) -> bool:
    """Whether the formula is printed for general values of what the setting fixes."""
    is_ratio = setting.value.as_coeff_Mul()[1].is_Symbol
    if setting.value.is_number or is_ratio:
        return setting.symbol in mentioned and setting.value.free_symbols <= mentioned
    return False
