"""Recognising a printed characteristic polynomial, an eigenvalue, and the polynomial of an endemic point."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.document import Document
from symbolic_epi.manuscript.names import head, name_in
from symbolic_epi.manuscript.statements import EQUALS, Statement
from symbolic_epi.manuscript.steps.glossary import Glossary
from symbolic_epi.manuscript.steps.sides import Determinant, Grid, Rate, Slope
from symbolic_epi.manuscript.vocabulary import alternatives, says

MAX_DEGREE = 12
_LAMBDA = sp.Symbol("lambda")
_USUAL = (
    "lambda",
    "xi",
    "x",
    "sigma",
    "s",
    "z",
    "chi",
    "psi",
    "omega",
    "zeta",
    "e",
    "r",
    "X",
    "Lambda",
    "mu",
)
_LETTERS = (*_USUAL, "eta", "theta", "rho", "tau", "nu", "kappa", "phi", "varphi", "k", "m", "y", "w", "u")
_EIGENVALUE = re.compile(r"(\\?[A-Za-z]+)\s*(?:_\s*(?:\d|\{[\d,\s]+\}|\\pm|\{\\pm\}))?")
_BETWEEN = rf"(?:[\s$,~]|\([\w ]{{1,30}}\)|\\[()]|\b{alternatives('joining')}\b)*"


class Polynomial(NamedTuple):
    """The side that starts at `start`, as a `formula` in the `variable`."""

    formula: sp.Expr
    variable: sp.Symbol
    start: int


class Eigenvalue(NamedTuple):
    """One or, with a plus or minus sign, two `values`. One that `is_bare` has no name with an index."""

    values: tuple[sp.Expr, ...]
    multiplicity: int
    start: int
    is_bare: bool


def coefficients(formula: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Lowest power first, and not multiplied out. There are none unless it is a polynomial in x."""
    if not formula.has(x):
        return [formula]
    if formula == x:
        return [sp.S.Zero, sp.S.One]
    is_power = formula.is_Pow and formula.exp in range(2, MAX_DEGREE + 1)
    if not (formula.is_Add or formula.is_Mul or is_power):
        return []
    parts = [coefficients(part, x) for part in ([formula.base] * formula.exp if is_power else formula.args)]
    if not all(parts):
        return []
    if formula.is_Add:
        return [sp.Add(*(p[n] for p in parts if n < len(p))) for n in range(max(map(len, parts)))]
    found = [sp.S.One]
    for part in parts:
        degrees = range(len(found) + len(part) - 1)
        found = [
            sp.Add(*(a * part[n - i] for i, a in enumerate(found) if 0 <= n - i < len(part))) for n in degrees
        ]
    return found if len(found) <= MAX_DEGREE + 1 else []


def _zero_sides(statement: Statement, glossary: Glossary) -> Iterator[tuple[sp.Expr, int]]:
    """The formulas of a statement such as P = 0 or p(x) = P, or a formula that stands alone."""
    sides = statement.sides
    is_named = bool(re.search(r"[(|]|det", sides[0])) and (
        head(sides[0]) or re.search(r"det|\||vmatrix", sides[0])
    )
    if set(statement.relations) <= set(EQUALS) and ("0" in sides or len(sides) == 1 or is_named):
        for side in sides:
            value = glossary.parser(sides).value(side)
            if value is None or value.is_Atom or isinstance(value, AppliedUndef):
                continue
            if not value.has(Rate, Slope) and not head(side):
                yield value, statement.start_of(side)


def characteristic_polynomials(statement: Statement, glossary: Glossary) -> Iterator[Polynomial]:
    for value, start in _zero_sides(statement, glossary):
        is_monomial = not value.has(sp.Add, Determinant)
        if (
            value.is_commutative
            and not is_monomial
            and (x := _variable(value, glossary, "0" in statement.sides))
        ):
            yield Polynomial(value, x, start)


def is_announced(statement: Statement, polynomial: Polynomial, glossary: Glossary) -> bool:
    """Whether it is surely a characteristic polynomial, and no discriminant or other formula beside one."""
    x = polynomial.variable
    is_variable = x.name in _USUAL and (x == _LAMBDA or not glossary.options(x, statement))
    is_named = len(statement.sides) > 1 or says("polynomial", glossary.lead(statement))
    return is_variable and bool(is_named)


def _variable(value: sp.Expr, glossary: Glossary, is_equation: bool) -> sp.Symbol | None:
    letters = [x for x in map(sp.Symbol, _LETTERS) if value.has(x) and x not in glossary.states]
    new = [x for x in letters if x not in glossary.symbols]
    if value.has(Determinant):
        return new[0] if new and value.has(Grid) else None
    degrees = {x: len(coefficients(value, x)) - 1 for x in letters}
    # The letter of a force of infection may serve for the eigenvalues too.
    found = [x for x in letters if degrees[x] > 1 and (x in new or x == _LAMBDA)]
    if not found and is_equation and _LAMBDA in new and degrees[_LAMBDA] == 1:
        return _LAMBDA
    return max(found, key=lambda x: (x in new, degrees[x]), default=None)


def endemic_polynomials(statement: Statement, glossary: Glossary) -> Iterator[Polynomial]:
    """Those in one state or force of infection, with or without the mark of a point."""
    defined = glossary.system.equations.definitions if glossary.system else {}
    for value, start in _zero_sides(statement, glossary):
        marked = [
            s for s in value.free_symbols if s.name in glossary.marked and glossary.marked[s.name].mark != "0"
        ]
        moving = [
            s
            for s in value.free_symbols
            if s in glossary.states or (s in defined and s.name.startswith("lambda"))
        ]
        if len(own := marked + moving) == 1 and len(coefficients(value, own[0])) > 1:
            yield Polynomial(value, own[0], start)


def eigenvalues(statement: Statement, glossary: Glossary, letter: str) -> Iterator[Eigenvalue]:
    """As in lambda_1 = lambda_2 = -mu, or in a list after the word. `letter` is the last variable."""
    sides = next(statement.chains())
    names = [side for side in sides if _is_name(side, glossary, letter)]
    if not (names and sides[0] == names[0]) and not (
        len(sides) == 1 and _is_listed(statement, glossary.document)
    ):
        return
    for side in (side for side in sides if side not in names):
        if side != "0" and number_in(side):
            continue
        texts = dict.fromkeys(side.replace(r"\pm", a).replace(r"\mp", b) for a, b in ("+-", "-+"))
        values = tuple(glossary.scalars.formula(text).value for text in texts)
        is_bare = bool(names) and "_" not in names[0]
        yield Eigenvalue(
            values, max(len(names), 1) if len(values) == 1 else 1, statement.start_of(side), is_bare
        )


def _is_name(side: str, glossary: Glossary, letter: str) -> bool:
    found = _EIGENVALUE.fullmatch(side)
    stem = name_in(found[1]) if found else None
    is_usual = stem in ("lambda", "xi", letter) or (stem in _USUAL and "_" in side)
    return is_usual and sp.Symbol(name_in(side) or "") not in glossary.symbols


def _is_listed(statement: Statement, document: Document) -> bool:
    """Whether only other formulas stand between it and words such as "the eigenvalues are"."""
    sentence = document.sentence(statement)
    position = statement.block.start
    for other in reversed(document.within(range(sentence.start, statement.block.start))):
        if other.block.stop <= position and re.fullmatch(
            _BETWEEN, document.text[other.block.stop : position]
        ):
            position = other.block.start
    ending = rf"{alternatives('eigenvalues')}(?:[^.,]{{0,60}}?\b{alternatives('listing')})?[\s$:\\\[]*$"
    is_after = re.search(ending, document.text[sentence.start : position][-120:], re.IGNORECASE)
    after = document.text[statement.block.stop : statement.block.stop + 30]
    return bool(is_after or (re.match(r"\W*is an?\b", after) and says("eigenvalues", after)))
