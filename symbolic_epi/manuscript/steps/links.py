"""A chain cut into links, and which of them claim to be identities.

A printed equation may define a name, set a condition or be solved. Only a link that rewrites the side before
it, or that carries out an operation, is false if its sides differ.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_epi.algebra.terms import terms
from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.definitions import TIME
from symbolic_epi.manuscript.document import REACH, Document
from symbolic_epi.manuscript.names import MAX_HEAD, head, is_ornate, is_total, name_in
from symbolic_epi.manuscript.rest import at_point
from symbolic_epi.manuscript.statements import EQUALS, Statement
from symbolic_epi.manuscript.steps.cases import Circumstances
from symbolic_epi.manuscript.steps.glossary import Glossary
from symbolic_epi.manuscript.steps.premises import SIGNS
from symbolic_epi.manuscript.steps.sides import AT_POINT, Determinant, Grid, Rate, Slope, Trace, has_matrices
from symbolic_epi.manuscript.steps.unfolding import STAR, ZERO, Unfolding
from symbolic_epi.manuscript.vocabulary import last_said, says
from symbolic_epi.model.values import by_name

MAX_LINKS, LEAD = 40, 70
DEFINITION = "it may define a name, or be solved for it"
EQUATION, CONDITION = "it may be an equation to be solved", "it may be a condition"
_ROUNDED = re.compile(r"\d[.,]\d|\d\{,\}\d|(?<![_^{\d])\d{3}|10\s*\^")
_LIKE_FUNCTION = re.compile(
    r"(?<![A-Za-z\\_])(?:[fghFGHPQ]|\\(?:var)?phi|\\[pP]si|\\Phi)(?:_\w|_\{\w+\})?\s*[(\[]"
)
_TRANSPOSED = re.compile(
    r"[\w}]\^\s*\{?\s*(?:T|\\top|\\intercal|\\mathrm\{T\})\s*\}?[\s(]*(?:\\[,;!]\s*)?[A-Za-z]"
)


@dataclass(frozen=True)
class Link:
    """Between the sides numbered `first` and `second`. One that `may_define` has a name as a side."""

    statement: Statement
    first: int
    second: int
    sign: str
    may_define: bool = False

    @property
    def start(self) -> int:
        return self.statement.starts[self.second if self.second > 1 else 0]

    @property
    def texts(self) -> tuple[str, str]:
        return self.statement.sides[self.first], self.statement.sides[self.second]

    def readings(self, glossary: Glossary) -> Iterator[list[sp.Expr]]:
        """With a/b c as (a/b) c, and then as a/(b c)."""
        formulas = list(map(glossary.parser(self.statement.sides).formula, self.texts))
        yield [formula.value for formula in formulas]
        if any(formula.other is not None for formula in formulas):
            yield [f.value if f.other is None else f.other for f in formulas]

    def read(self, glossary: Glossary) -> list[sp.Expr]:
        return next(self.readings(glossary))

    def from_earlier_sides(self) -> Iterator["Link"]:
        for n in reversed(range(self.first)):
            if self.statement.relations[n] not in EQUALS or _is_name(self.statement.sides[n]):
                return
            yield replace(self, first=n)

    def is_along_solutions(self, glossary: Glossary) -> bool:
        """Whether its chain is a derivative in time, and not a rate that is set to zero."""
        parser = glossary.parser(self.statement.sides)
        values = map(parser.value, self.statement.sides)
        rates = [value is not None and _moves(value, glossary) for value in values]
        is_set_to_zero = "0" in self.texts and self.sign == "=="
        return rates[self.first] or rates[self.second] or (any(rates) and not is_set_to_zero)

    def is_hypothesis(self, glossary: Glossary) -> bool:
        """Whether it is an inequality that the text supposes, or one between a threshold and 1."""
        if self.sign == "==":
            return False
        names = (name_in(text) or "" for text in self.texts)
        is_threshold = any(entry.is_threshold for name in names for entry in glossary.entries.get(name, []))
        words = re.split(r"[,;:]|\$[^$]*\$", glossary.lead(self.statement).rstrip("$ \n"))[-1]
        is_supposed = last_said(("conditional", "assuming", "concluding"), words) not in (None, "concluding")
        return (is_threshold and "1" in self.texts) or (is_supposed and not self.statement.is_display)

    def says_something(self, unfolding: Unfolding) -> bool:
        """A range such as p > 0 is no step, and nor is a definition that is printed again."""
        left, right = self.read(unfolding.glossary)
        if self.sign != "==":
            is_short = len(sp.Tuple(left, right).free_symbols) <= 2 and not (left - right).atoms(sp.Function)
            return bool(unfolding.used) or not is_short
        is_value = (
            left in unfolding.glossary.symbols and left not in unfolding.glossary.states and right.is_number
        )
        if (self.may_define and 1 in (left, right)) or (left.is_number and right.is_number) or is_value:
            return False
        return (
            not (self.may_define and unfolding.values[0] == unfolding.values[1])
            and self.texts[0] != self.texts[1]
        )


def _moves(side: sp.Expr, glossary: Glossary) -> bool:
    """Whether it has a derivative in time, or that of one state by another along an orbit."""
    return side.has(Rate) or any(set(slope.args) <= set(glossary.states) for slope in side.atoms(Slope))


def links_in(statement: Statement, glossary: Glossary) -> Iterator[Link]:
    """A name that the chain defines is stepped over. Links to the numbers of an example are left out."""
    sides, last = statement.sides[:MAX_LINKS], None
    for n, side in enumerate(sides):
        relation = statement.relations[n - 1] if n else "="
        if relation not in SIGNS or not side:
            last = None
        is_equal = {relation, *statement.relations[n : n + 1]} <= set(EQUALS)
        if not side or (is_equal and _is_new(side, statement, glossary)):
            continue
        if last is not None:
            texts = (sides[last], side)
            is_example = any(number_in(text) and is_rounded(text) for text in texts)
            if not is_example and not all(map(number_in, texts)):
                yield Link(statement, last, n, SIGNS[relation], any(_is_name(text) for text in texts))
        last = n


def has_unprinted_matrices(statement: Statement, document: Document) -> bool:
    """A transposed name before a factor shows that the letters of a sentence do not commute."""
    if not statement.relations or any(map(has_matrices, statement.sides)):
        return False
    sides = (side for other in document.within(document.sentence(statement)) for side in other.sides)
    transposed = [found for side in sides for found in _TRANSPOSED.finditer(side)]
    is_about_matrices = bool(transposed) and says(
        "matrices", document.words(document.section(statement.start))
    )
    return any(is_about_matrices or "top" in found[0] for found in transposed)


def is_rounded(text: str) -> bool:
    return bool(_ROUNDED.search(text))


def _is_name(text: str) -> bool:
    return (
        head(text) is not None
        and not has_matrices(text)
        and not re.search(r"'|prime|^e\s*\^\s*\{?[^*{]", text)
    )


def _is_new(text: str, statement: Statement, glossary: Glossary) -> bool:
    """Whether it is a name that gets its meaning here."""
    parser = glossary.parser(statement.sides)
    value = parser.value(text) if len(text) < MAX_HEAD else None
    if value is not None and value.is_Symbol and not value.is_commutative:
        return any(r"\begin" in side for side in statement.sides)
    if not _is_name(text) or (found := head(text)) is None:
        return False
    name = sp.Symbol(found.name)
    is_earlier = any(entry.statement.start < statement.start for entry in glossary.options(name, statement))
    if name in glossary.states and glossary.is_naming(statement):
        return True
    is_size = glossary.system is not None and is_total(found.name) and "(t)" in text
    return not (is_earlier or is_size or name in glossary.symbols or found.name in glossary.marked)


def doubt_about_reading(
    link: Link, unfolding: Unfolding, around: Circumstances, is_sign: bool = False
) -> str:
    """Why its sides may differ without a slip. No limit explains a fault that `is_sign` alone."""
    glossary, statement = unfolding.glossary, link.statement
    left, right = link.read(glossary)
    formulas = map(glossary.parser(statement.sides).formula, link.texts)
    if doubt := next((formula.doubt for formula in formulas if formula.doubt), ""):
        return doubt
    if any(map(AT_POINT.search, statement.sides)):
        return "it is taken at a point"
    if any(map(is_rounded, link.texts)):
        return "its numbers may be rounded"
    around_it = around.document.words(around.document.sentence(statement, before=1))
    is_linear_algebra = sp.Tuple(left, right).has(Grid) and not left.has(Rate)
    words = says("inexact", around_it) or says("centre-manifold", around_it)
    if words and not (is_linear_algebra or is_sign):
        return f"it may be meant only in a limit or at a threshold ('{words}')"
    section = around.document.section(statement.start)
    before = around.document.words(range(max(section.start, statement.start - 4 * REACH), statement.start))
    if left.has(Rate) and (words := says("long-run", before)):
        return f"it may be meant only where the totals have their limits ('{words}')"
    return ""


def doubt_about_kind(link: Link, unfolding: Unfolding, around: Circumstances) -> str:
    """Why it need not claim to be true for all values."""
    glossary = unfolding.glossary
    left, right = link.read(glossary)
    if link.may_define and link.sign == "==":
        return DEFINITION
    if link.sign != "==":
        is_bound = link.is_along_solutions(glossary) and not (
            link.may_define or right.is_number or left.is_number
        )
        return "" if is_bound and not _is_rate_of_state(left, glossary) else CONDITION
    if left.is_number or right.is_number:
        return "" if _is_miscopied_rate(link, unfolding, around) else EQUATION
    if _is_rate_of_state(left, glossary):
        is_rewritten = says("rewriting", glossary.lead(link.statement)[-LEAD:])
        return "" if is_rewritten else "it may be the equation of another model"
    return _doubt_about_identity(link, left, unfolding)


def _doubt_about_identity(link: Link, left: sp.Expr, unfolding: Unfolding) -> str:
    glossary = unfolding.glossary
    before, own = (
        glossary.lead(link.statement)[-LEAD:],
        glossary.document.text[link.statement.start : link.start],
    )
    if link.statement.is_display and re.search(r"\\(?:text|mbox)[^\\]*$", before) and "\\\\" in own:
        return "its row may continue the chain before a remark"
    imposed = says("imposed", glossary.lead(link.statement)[-LEAD:])
    if _is_operation(left) or _follows_from_name(link, glossary):
        is_condition = imposed and link.second == 1 and not left.has(Rate)
        return f"it may be a condition ('{imposed}')" if is_condition else ""
    if link.first > 0 and (
        link.is_along_solutions(glossary) or (not imposed and _is_rewriting(link, unfolding))
    ):
        return ""
    return EQUATION


def _is_rate_of_state(side: sp.Expr, glossary: Glossary) -> bool:
    return isinstance(side, Rate) and side.args[0] in glossary.states


def _is_operation(side: sp.Expr) -> bool:
    """Whether it is a derivative, a determinant, a trace, an inverse or a product of matrices."""
    if isinstance(side, Rate | Slope | Determinant | Trace):
        return True
    if side.is_commutative:
        return side.is_Add and all(isinstance(term, Rate) for term in side.args)
    # A matrix times a column of unknowns is a system to be solved.
    grids = side.atoms(Grid)
    return not any(
        grid.args[0] == 1 and all(e.is_Symbol for e in grid.args[1:]) for grid in grids
    ) and not side.has(Rate)


def _follows_from_name(link: Link, glossary: Glossary) -> bool:
    """As a_1 a_2 - a_3 = ... does: its left side alone is made of numbered coefficients."""
    left, right = link.read(glossary)
    names = left.free_symbols
    are_numbered = all(re.fullmatch(r"\w+_\d", s.name) and glossary.options(s, link.statement) for s in names)
    is_family = len(names) > 2 and len({s.name[:-1] for s in names}) == 1 and not names & glossary.symbols
    return are_numbered and is_family and bool(right.free_symbols & glossary.symbols)


def _is_rewriting(link: Link, unfolding: Unfolding) -> bool:
    """After a name, a zero or an operation, two formulas in mostly the same symbols."""
    opening = link.statement.sides[0]
    value = unfolding.glossary.parser(link.statement.sides).value(opening)
    is_continued = link.statement.is_display or head(opening) or (value is not None and _is_operation(value))
    first, second = (side.free_symbols for side in unfolding.values)
    return bool(is_continued) and 2 * len(first & second) > len(first | second)


def _is_miscopied_rate(link: Link, unfolding: Unfolding, around: Circumstances) -> bool:
    """Whether a row of the equations of an equilibrium is a rate but for one term."""
    system, statement = unfolding.glossary.system, link.statement
    rows = [s for s in around.document.within(statement.block) if "0" in s.sides and len(s.sides) == 2]
    if system is None or len(rows) != len(system.states) or len(rows) < 2 or not around.is_about_equilibria:
        return False
    plain = {y: x for x, y in at_point(system.states, STAR).items()}
    left, right = unfolding.values
    own = set() if left.is_Matrix or right.is_Matrix else terms((left - right).xreplace(plain)).keys()
    rate = (
        terms(system.equations.rates[system.states[rows.index(statement)]]).keys()
        if statement in rows
        else ()
    )
    return bool(own & set(rate)) and len(own - set(rate)) <= 1 and len(set(rate) - own) <= 1


def doubt_about_symbols(
    link: Link, unfolding: Unfolding, around: Circumstances, known: Collection[sp.Symbol]
) -> str:
    """`known` are the symbols of the system."""
    glossary = unfolding.glossary
    first, second = (side.free_symbols - set(known) for side in unfolding.values)
    if lone := sorted(map(str, first ^ second)):
        return f"{lone[0]} stands on one side only, and has no formula"
    if first and any(map(_LIKE_FUNCTION.search, link.texts)) and not unfolding.used:
        return "a name in it may be a function"
    printed = sp.Tuple(*link.read(glossary))
    if sp.Tuple(*unfolding.values).has(TIME) and not printed.has(TIME):
        return "a name in it is read as a function of time"
    is_matrix = printed.has(Grid)
    for name in by_name(first):
        if name.name in glossary.entries or (re.search("star|bar|hat|_0$", name.name) and not is_matrix):
            return f"it may rest on a relation for {name}"
    if first and not is_matrix and glossary.system is None and around.is_about_equilibria:
        return "it may rest on the equations of an equilibrium"
    return _doubt_about_states(link, unfolding, around)


def _doubt_about_states(link: Link, unfolding: Unfolding, around: Circumstances) -> str:
    glossary = unfolding.glossary
    for x in by_name(sp.Tuple(*link.read(glossary)).free_symbols & set(glossary.states)):
        is_renamed = x not in unfolding.used and glossary.options(x, link.statement)
        if is_renamed or _is_other_letter(x, link, glossary):
            return f"{x} may not be the state of that name"
    if sp.Tuple(*unfolding.values).has(*at_point(glossary.states, ZERO).values()) and says(
        "initial", around.document.surroundings(link.statement, before=3)
    ):
        return "the mark 0 may be that of first values"
    return ""


def _is_other_letter(x: sp.Symbol, link: Link, glossary: Glossary) -> bool:
    is_fancy = any(
        re.search(rf"(?:cal|scr|frak|bb)\s*\{{?\s*{x.name[0]}\}}?(?!_?\{{?0)", s)
        for s in link.statement.sides
    )
    return is_fancy and not is_ornate(glossary.scalars.states[x.name])
