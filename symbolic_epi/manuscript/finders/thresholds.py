"""Printed reproduction numbers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import DERIVED_R0, ENDEMIC, FREE, Abbreviations, Interpretation
from symbolic_epi.manuscript.cells import as_printed, number_in, tuple_in
from symbolic_epi.manuscript.document import Definition, Document, limited
from symbolic_epi.manuscript.finders.results import Question, Result, Thresholds, symbols_in
from symbolic_epi.manuscript.infected import States
from symbolic_epi.manuscript.names import (
    MAX_HEAD,
    R0_NAMES,
    bare,
    head,
    is_controlled,
    is_ornate,
    is_total,
    mentions,
    name_in,
    spelled,
)
from symbolic_epi.manuscript.samples import agree, put
from symbolic_epi.manuscript.statements import EQUALS, NEARLY, Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.variants import fixing
from symbolic_epi.manuscript.vocabulary import alternatives, says
from symbolic_epi.model import Claim
from symbolic_epi.model.values import by_name
from symbolic_epi.notation.plain import plain

MAX_THRESHOLDS, MAX_LACKING = 1000, 4
UNNAMED = "R_unnamed"
_ENDS = (sp.S.Zero, sp.S.One, sp.Float(1e15))
_RADIUS = re.compile(r"\\(?:rho|sigma) \( (?:- )?(?:[FT] (?:\\cdot |\. )?(?:V|\\Sigma) \^ - 1|[KG]) \)")
_STAR = re.compile(r"\^\s*\{?\s*(?:\*|\\star|\\ast)")
_SQUARE = re.compile(r"(?:\(|\{)?(?P<name>.+?)(?:\)|\})?\^(?:2|\{2\})(?P<subscript>_(?:\w|\{\w+\}))?")


@dataclass(frozen=True, eq=False)
class Threshold(Result):
    """`name` is the manuscript's own, such as R_0 or R_c."""

    name: str
    formula: str
    is_partial: bool = False

    @property
    def is_radius(self) -> bool:
        """Whether it is said to equal the spectral radius of F V^-1, by the sign right before it."""
        links = zip(self.statement.sides, self.statement.relations, self.statement.sides[1:], strict=False)
        return any(_RADIUS.fullmatch(bare(a)) and (sign, b) == ("=", self.formula) for a, sign, b in links)

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        if not system.infected:
            raise InputError(f"system {system.number} shows no infection, so it has no R0")
        if number_in(self.formula):
            yield from self._number(system, thresholds)
            return
        for meaning in self.interpretations([self.formula], system, FREE, thresholds):
            (value,) = meaning.values
            written = meaning.written_out(value)
            if written.has(DERIVED_R0) or written.is_number:
                continue
            symbols = symbols_in(meaning)
            doubt = "it depends on the infected states" if _names_infected(meaning, system) else ""
            doubt = doubt or self._doubt_about_special_case(system, thresholds, written)
            claim = Claim("R0", plain(value), let=meaning.let)
            if self._is_of_one_strain(system):
                yield from (
                    replace(part, is_shortcut=False, doubt=doubt) for part in self._parts(system, meaning)
                )
                continue
            if self.is_partial:
                doubt = f"{self.name} may be the number of one route, strain or special case"
                yield from self._parts(system, meaning)
            # At the disease-free point, the number at a later time would lose what sets it apart.
            is_effective = self.name not in R0_NAMES and value.has(*system.states)
            yield Question((claim,), meaning, doubt=doubt, is_stated=not is_effective)
            if not self.is_partial and len(system.strains([])) > 1:
                # Each strain's own section may call its number R0.
                is_stated = bool(says("partial-number", system.document.surroundings(self.statement)))
                yield from (replace(part, is_stated=is_stated) for part in self._parts(system, meaning))
            if symbols & set(system.states):
                yield self._frozen(Question((claim,), meaning, doubt=doubt), is_effective)
            if any(written.has(1 / x) for x in system.states) and "R0" not in meaning.let:
                claim = Claim("value", plain(value), expression="R0", at=ENDEMIC, let=meaning.let)
                yield Question((claim,), meaning, is_shortcut=True)

    def _frozen(self, question: Question, is_effective: bool) -> Question:
        if is_effective:
            assuming = f"the uninfected states are held at the values that they have in {self.name}"
            return replace(question, assuming=(assuming,), is_frozen=True)
        assuming = "the uninfected states are held at their first values"
        return replace(question, assuming=(assuming,), is_frozen=True, doubt="")

    def _number(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        """It follows from the manuscript's own formula, or else from the derived one."""
        number = as_printed(system.document.numerals.plain(self.formula))
        doubt = "the manuscript's own formula for it was not found"
        for meaning in self._own_formulas(system, thresholds):
            name, doubt = meaning.values[0], ""
            has_states = system.equations.expand(meaning.written_out(name)).has(*system.states)
            claim = Claim(
                "value", number, expression=plain(name), let=meaning.let, at=FREE if has_states else None
            )
            unsure = _doubt_about_states(meaning, system)
            question = Question((claim,), meaning, assuming=(f"{name} is as printed",), doubt=unsure)
            yield from self.at_values(question, system)
        if doubt or not self.is_partial:
            if not doubt and re.fullmatch(r"\d", number):
                # One digit fits half of all values, so against the paper's own formula it must fit closely.
                number += ".0"
            question = Question((Claim("R0", number),), Interpretation([]), doubt=doubt)
            yield from self.at_values(question, system)

    def _own_formulas(self, system: System, thresholds: Thresholds) -> list[Interpretation]:
        if all(number_in(d.formula) for d in thresholds.get(self.name, [])):
            return []
        found = self.interpretations([spelled(self.name)], system, FREE, thresholds)
        own = [
            m for m in found if m.values[0] in m.meanings and not m.written_out(m.values[0]).has(DERIVED_R0)
        ]

        def is_special(meaning: Interpretation) -> bool:
            source = meaning.meanings[meaning.values[0]].source
            return source is not None and is_special_case(source, system.document)

        return sorted(own, key=is_special)

    def _doubt_about_special_case(self, system: System, thresholds: Thresholds, own: sp.Expr) -> str:
        """Whether it is what an earlier sentence's formula tends to, without the parameters that it lacks."""
        document, expand = system.document, system.equations.expand
        earlier = range(system.equations.extent.scope.start, document.sentence(self.statement).start)
        for other in (d for d in thresholds.get(self.name, []) if d.statement.start in earlier):
            with suppress(InputError):
                names = Abbreviations(system, other.statement, FREE, thresholds)
                meaning = next(names.interpretations([other.formula]))
                if _is_limit(expand(meaning.written_out(meaning.values[0])), expand(own)):
                    return (
                        f"it is a special case or a limit of the formula at {document.where(other.statement)}"
                    )
        return ""

    def _parts(self, system: System, meaning: Interpretation) -> Iterator[Question]:
        """As the R0 of a strain, where the others are absent."""
        strains = system.strains([])
        if len(strains) == 1:
            yield from self._route(system, meaning)
            return
        for strain in self._named_strain(strains) or strains:
            claim = Claim("R0", plain(meaning.values[0]), let=meaning.let)
            assuming = (f"{', '.join(map(str, strain))} alone carry the infection",)
            yield Question(
                (claim,),
                meaning,
                assuming=assuming,
                absent=tuple(x for x in system.infected if x not in strain),
                is_shortcut=True,
            )

    def _named_strain(self, strains: list[States]) -> list[States]:
        """R_2 and R_02 are the numbers of the strain with I_2, if there is just one such."""
        subscript = re.sub("^R_(?:0_?)?", "", self.name)
        named = [strain for strain in strains if any(x.name.partition("_")[2] == subscript for x in strain)]
        return named if subscript and len(named) == 1 else []

    def _is_of_one_strain(self, system: System) -> bool:
        around, strains = system.document.surroundings(self.statement), system.strains([])
        is_called_so = says("reproduction-number", around) and not says("invasion", around)
        return len(strains) > 1 and bool(is_called_so and self._named_strain(strains))

    def _route(self, system: System, meaning: Interpretation) -> Iterator[Question]:
        """As the R0 of one route, where the others transmit nothing."""
        contacts = sp.Tuple(*system.gains(system.infected)).free_symbols & system.equations.parameters
        others = [p for p in by_name(contacts - symbols_in(meaning)) if p.name.startswith("beta")]
        if others:
            claim = Claim("R0", plain(meaning.values[0]), let=meaning.let)
            yield Question(
                (claim,), meaning, conditions=tuple(fixing(p, sp.S.Zero) for p in others), is_shortcut=True
            )


def is_special_case(statement: Statement, document: Document) -> bool:
    lead = document.lead(statement)
    return bool(says("special-case", lead) or says("conditional", lead))


def _names_infected(meaning: Interpretation, system: System) -> bool:
    """Other than within a total."""
    others = {name: m for name, m in meaning.meanings.items() if not is_total(name.name)}
    return not symbols_in(Interpretation(meaning.values, others)).isdisjoint(system.infected)


def _doubt_about_states(meaning: Interpretation, system: System) -> str:
    """An author may put in other sizes than those at the disease-free point, as the starting ones."""
    formulas = sp.Tuple(*(m.value for name, m in meaning.meanings.items() if name.name not in system.marked))
    marked = {
        name.name for name, m in meaning.meanings.items() if name.name in system.marked and not m.source
    }
    document = system.document
    listed = {name_in(x) for s in document.statements for side in s.sides for x in tuple_in(side)[1]}
    numbers = {name: [number_in(d.formula) for d in document.definitions.get(name, [])] for name in marked}
    is_derived = all((name in listed or own) and not any(own) for name, own in numbers.items())
    varies = system.equations.expand(formulas).has(*system.states)
    if formulas.has(*system.states) or not is_derived or (varies and not system.totals.is_closed):
        return "the states in its formula may have other values"
    return ""


def _is_limit(general: sp.Expr, special: sp.Expr) -> bool:
    """Whether one formula becomes the other as the symbols that it lacks go to 0, 1 or infinity."""
    lacking = by_name(general.free_symbols - special.free_symbols)
    if not 0 < len(lacking) <= MAX_LACKING:
        return False
    ends = (dict(zip(lacking, values, strict=True)) for values in product(_ENDS, repeat=len(lacking)))
    return any(agree(put(general, values), special) for values in ends)


def find_thresholds(document: Document, states: dict[str, str]) -> tuple[list[Result], Thresholds]:
    """The results, and the formulas by name. `states` are those of all systems, with their spellings."""
    found = limited(_printed(document, states), MAX_THRESHOLDS, "formulas for reproduction numbers")
    thresholds: dict[str, list[Definition]] = {}
    for result in (r for r in found if r.name != UNNAMED and not _is_relation(r, found)):
        thresholds.setdefault(result.name, []).append(
            Definition(result.name, (), result.formula, result.statement)
        )
    results: list[Result] = [
        replace(r, is_partial=_is_partial(r, found, document), doubt=r.doubt or _doubt(r, document))
        for r in found
    ]
    return results, thresholds


def _is_relation(result: Threshold, found: list[Threshold]) -> bool:
    """As 1 + Q I^* = R_0 is, where R_0 has a formula of its own."""
    is_starred = result.formula == result.statement.sides[0] and _STAR.search(result.formula)
    others = (r for r in found if r.name == result.name and r.statement != result.statement)
    return bool(is_starred) and any(not number_in(r.formula) for r in others)


def _doubt(result: Threshold, document: Document) -> str:
    if result.name not in R0_NAMES and says("critical-value", document.surroundings(result.statement, 1)):
        return f"{result.name} may be a critical value of the reproduction number"
    return ""


def _printed(document: Document, states: dict[str, str]) -> Iterator[Threshold]:
    for statement in document.statements:
        if _is_named_in_words(statement, document, states):
            doubt = "only the words before it say that it is the reproduction number"
            yield Threshold("R0", statement, statement.start, UNNAMED, statement.sides[-1], doubt=doubt)
        for sides in statement.chains((*EQUALS, *NEARLY)):
            named = [(side, *found) for side in sides if (found := _name(side, statement, document, states))]
            if not named or {"0", "1"} & set(sides):
                continue
            _, name, is_square = min(
                named, key=lambda entry: (bool(_RADIUS.fullmatch(bare(entry[0]))), entry[1] not in R0_NAMES)
            )
            for side in sides:
                if (
                    side
                    and side not in [entry[0] for entry in named]
                    and not re.match(r"\\rho\s*\(|\\lambda(?:_\w|_\{\\?\w+\})?$", side)
                ):
                    before = statement.relations[: statement.sides.index(side)]
                    is_rough = not number_in(side) and not set(before).isdisjoint(NEARLY)
                    doubt = "it is an approximation" if is_rough else ""
                    yield Threshold(
                        "R0",
                        statement,
                        statement.start_of(side),
                        name,
                        _formula(side, is_square),
                        doubt=doubt,
                    )
                elif inner := re.fullmatch(r"\\rho\s*\((\\[dt]?frac.*)\)", side):
                    yield Threshold("R0", statement, statement.start_of(side), name, inner[1])


def _is_named_in_words(statement: Statement, document: Document, states: dict[str, str]) -> bool:
    """As a fraction after "the reproduction number is", with no name or an unusual one."""
    *names, formula = statement.sides
    if len(names) > 1 or statement.relations not in ((), ("=",)) or not re.search(r"frac|/", formula):
        return False
    if tuple_in(formula)[1]:
        return False
    if not all(name_in(name) and not _name(name, statement, document, states) for name in names):
        return False
    ending = rf"{alternatives('reproduction-is')}[\s:,$]*(?:\\\[|\\begin\{{[^{{}}]*\}})?\s*$"
    return bool(re.search(ending, document.lead(statement)[-200:], re.IGNORECASE))


def _formula(side: str, is_square: bool) -> str:
    """A set is the spectrum of the next-generation matrix."""
    if side.startswith(r"\{") and (entries := tuple_in(side)[1]):
        return rf"\max({', '.join(entries)})"
    return rf"\sqrt{{{side}}}" if is_square else side


def _name(
    side: str, statement: Statement, document: Document, states: dict[str, str]
) -> tuple[str, bool] | None:
    """The reproduction number that a side names, and whether it is squared there."""
    if len(side) > MAX_HEAD:
        return None
    if _RADIUS.fullmatch(bare(side)):
        return "R_0", False
    square = _SQUARE.fullmatch(side)
    text = square["name"] + (square["subscript"] or "") if square else side
    found = head(text)
    if found is None or not re.match("R(?:_|[0o]$|$)", found.name) or found.arguments == ("0",):
        return None
    if (
        "(t)" in side.replace(" ", "")
        or found.name == "R_prime"
        or _is_state(found.name, text, statement, document, states)
    ):
        return None
    is_called = found.name in R0_NAMES or "0" in found.name or is_ornate(text) or is_controlled(found.name)
    if is_called or says("reproduction-number", document.surroundings(statement, before=2)):
        return found.name, bool(square)
    return None


def _is_state(name: str, text: str, statement: Statement, document: Document, states: dict[str, str]) -> bool:
    """Whether it is the recovered class, at some point or at the start."""
    stem = re.sub(r"_?(?:star|0|bar|hat|tilde|infty)+", "", name)
    if stem not in states or (is_ornate(text) and not is_ornate(states[stem])):
        return False
    if re.fullmatch("R_(?:bar|hat|tilde)_0", name):
        return False
    if name not in R0_NAMES or "^" in text:
        return True
    if any(re.fullmatch(r"R \( 0 \)", bare(side)) for side in statement.sides):
        return True
    others = (other for other in document.within(document.sentence(statement)) if other.relations)
    # E_0 = (...) is an equilibrium, and not the exposed at the start.
    beside = {name_in(other.sides[0]) for other in others if not tuple_in(other.sides[-1])[1]}
    is_listed = any(f"{x}_0" in beside for x in states if x[0] in "EI")
    is_start = any(
        mentions(d.written, "R(0)") or d.formula == "R(0)"
        for d in document.definitions.get("R", [])
        if name_in(d.formula) == name
    )
    return is_listed or (is_start and bool(number_in(statement.sides[-1])))


def _is_partial(result: Threshold, found: list[Threshold], document: Document) -> bool:
    """Whether the number may be that of one route, strain or special case, and not of a whole system."""
    if result.name in (*R0_NAMES, UNNAMED):
        return False
    statement, section = result.statement, document.section(result.start)
    written = next(side for side in statement.sides if side != result.formula)
    others = [
        r
        for r in found
        if r.name not in (result.name, UNNAMED) and r.start in section and not number_in(r.formula)
    ]
    if any(mentions(other.formula, written) for other in others) or says(
        "partial-number", document.lead(statement)
    ):
        return True
    is_called_so = says("reproduction-number", document.surroundings(statement, before=1))
    if is_controlled(result.name):
        return not is_called_so and "0" not in result.name
    return not is_called_so or bool(others)
