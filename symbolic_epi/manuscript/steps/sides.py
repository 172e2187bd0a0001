"""One side of a step as a formula. Derivatives, matrices and calls of functions stay unevaluated."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import GROUP as BRACES
from symbolic_epi.manuscript.cells import matrix_in
from symbolic_epi.manuscript.parser import RATE_NAMED_T, FormulaParser, factor_end
from symbolic_epi.syntax.formula import parse_tokens
from symbolic_epi.syntax.latex import GROUP
from symbolic_epi.syntax.tokens import CLOSE, MINUS, OPEN, PLUS, Token

Rate, Slope = sp.Function("rate_of"), sp.Function("diff")
"""The derivative along solutions, and that by one symbol."""
Integral = sp.Function("integral")
"""Over all time."""
MAX_SIDE = 4000


class Determinant(sp.Function):
    is_commutative = True


class Trace(sp.Function):
    is_commutative = True


class Grid(sp.Function):
    """A printed matrix: the number of its columns, and then its entries row by row."""

    is_commutative = False


_OPERATOR_AT = re.compile(r"\([^()+-]+\)\s*\([a-z]\)")
_GRID = re.compile(r"\\begin\{(array|[pbBv]?(?:small)?matrix\*?)\}.*?\\end\{\1\}", re.DOTALL)
_OF_MATRIX = re.compile(
    r"(?:\\(?:operatorname|text\w*|mathrm|mbox)\s*\{\s*|\\|(?<![A-Za-z\\]))"
    r"(?:(?P<det>[dD]et)|[tT]r(?:ace)?)(?:\s*\}|(?=\s*[(\[\\A-Z]))"
)
_UPRIGHT_D = re.compile(r"\\(?:mathrm|text(?:rm|normal)?|operatorname)\s*\{[\s~]*d([^{}]*)\}|\{\\rm\s*d\}")
_QUOTIENT = re.compile(rf"\\[dtc]?frac\s*({BRACES}|d)\s*({BRACES})")
_ONE_NAME = re.compile(r"(?:\\[A-Za-z]+\s*)?\{?\\?[A-Za-z]+\}?(?:\s*[_^]\s*(?:\{[^{}]*\}|\\?\w+|\*))*")
_DECORATION = re.compile(r"\\(?:text)?color\s*\{[^{}]*\}|\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])")
AT_POINT = re.compile(r"(?:\||\\r?vert)\s*_\s*(?:\{(?:[^{}]|\{[^{}]*\})*\})(?!\s*\^)")
"""The bar that says where a formula is taken. What is true everywhere is true there."""
_POWER_OF_E = re.compile(r"(?<![\\A-Za-z_])(?<!_\{)e(?=\s*\^\s*(?:[2-9]|\{[2-9]\}))")
"""With a whole exponent, e is the variable of a polynomial."""
_OPERATORS = {"Xi_det": Determinant, "Xi_trace": Trace, "Xi_rate": Rate, "Xi_integral": Integral}
_PRIME = sp.Symbol("Xi_prime")


def has_matrices(text: str) -> bool:
    return bool(_GRID.search(text) or _OF_MATRIX.search(text))


@dataclass
class SideParser(FormulaParser):
    """`arities` are the manuscript's functions, and `matrices` the names that it gives to matrices."""

    symbols: frozenset[str] = frozenset()
    arities: Mapping[str, set[int]] = field(default_factory=dict)
    matrices: frozenset[str] = frozenset()
    _parts: dict[str, sp.Expr] = field(default_factory=dict)

    def over(self, matrices: frozenset[str]) -> "SideParser":
        """A parser for which these names are matrices."""
        return replace(self, matrices=matrices, _read={})

    def _is_label(self, name: str, word: str) -> bool:
        return word == "prime" or super()._is_label(name, word)

    def _tokens(self, text: str, calls: int) -> list[Token]:
        if len(text) > MAX_SIDE:
            raise InputError("the formula is too long")
        if _OPERATOR_AT.fullmatch(text):
            raise InputError("it is the value of an operator")
        text = _GRID.sub(self._grid, _DECORATION.sub(" ", text))
        text = _POWER_OF_E.sub(r"\\frac{e}{1}", AT_POINT.sub(" ", text))
        if self.matrices or "Xi_{part" in text:
            text = re.sub(r"\|([^|]+)\|(?!\s*_)", r"\\det(\1)", text)
            text = re.sub(r"\^\s*(?:\\top|\{\s*(?:\\top|\\intercal|\\mathrm\{T\})\s*\})", "^T", text)
        text = _OF_MATRIX.sub(lambda found: r" \Xi_{det} " if found["det"] else r" \Xi_{trace} ", text)
        text = self._derivatives(_UPRIGHT_D.sub(r"d\1", text))
        text = re.sub(r"([)\]])\s*(?:'|\^\s*\{?\\prime\}?)", r"\1^{\\Xi_{prime}}", text)
        tokens = super()._tokens(re.sub(r"\\dot(?![A-Za-z])", r"\\breve", text), calls)
        return self._applied(tokens)

    def _grid(self, found: re.Match[str]) -> str:
        matrix = matrix_in(found[0].replace("vmatrix", "pmatrix"))
        if matrix is None:
            raise InputError("a matrix cannot be read")
        width, scalars = max(map(len, matrix.rows)), self.over(frozenset())
        cells = [cell or "0" for row in matrix.rows for cell in (*row, *[""] * (width - len(row)))]
        formulas = list(map(scalars.formula, cells))
        if any(formula.doubt or formula.other is not None for formula in formulas):
            raise InputError("an entry of a matrix can be read in two ways")
        grid = Grid(width, *(formula.value for formula in formulas))
        number = self._part(Determinant(grid) if found[1] == "vmatrix" else grid)[1].removeprefix("Xi_")
        return rf"\frac{{\Xi_{{{number}}}}}{{1}}"

    def _derivatives(self, text: str) -> str:
        def operator(found: re.Match[str]) -> str:
            top, bottom = (_differential(part) for part in found.groups())
            if top is None or not bottom or not _ONE_NAME.fullmatch(bottom):
                return rf"\frac{self._derivatives(found[1])}{self._derivatives(found[2])}"
            operand = f"({top})" if top else ""
            return rf" \Xi_{{rate}} {operand}" if bottom == "t" else rf" \Xi_{{by}} ({bottom}) {operand}"

        text = re.sub(rf"(?<![A-Za-z\\])d\s*({_ONE_NAME.pattern})\s*/\s*dt\b", r" \\Xi_{rate} (\1)", text)
        return _QUOTIENT.sub(operator, text)

    def _part(self, value: sp.Expr) -> Token:
        name = f"Xi_part{len(self._parts)}"
        self._parts[name] = value
        return "NAME", name

    def _applied(self, tokens: list[Token]) -> list[Token]:
        """With each operator applied to the factor after it."""
        for n in reversed(range(len(tokens))):
            kind, name = tokens[n]
            if kind != "NAME" or name not in (*_OPERATORS, "Xi_by"):
                continue
            start = factor_end(tokens, n + 1) if name == "Xi_by" else n + 1
            end = factor_end(tokens, start)
            operand = self._parsed(tokens[start:end], "the operand")
            if name == "Xi_by":
                value = Slope(operand, self._parsed(tokens[n + 1 : start], "the variable"))
            else:
                value = _OPERATORS[name](operand)
            if tokens[start] != OPEN and tokens[end : end + 1] and tokens[end][0] in ("NAME", "_POWER"):
                raise InputError("it is not clear how far an operator reaches")
            tokens[n:end] = [self._part(value)]
        return tokens

    def _call(self, name: str, arguments: list[list[Token]], calls: int) -> list[Token] | None:
        if name.startswith("Xi_"):
            return None
        if self._is_along_orbit(name, arguments):
            return [("NAME", name)]
        stem = _without_rate(name)
        is_function = len(arguments) in self.arities.get(stem, ()) and stem not in self.symbols
        is_sum = any(token in (PLUS, MINUS) for token in arguments[0])
        if not is_function and self.arities.get(stem) and stem not in self.symbols and not is_sum:
            raise InputError(f"the function {stem} has other arguments where it is defined")
        if not (is_function or name in self.matrices or len(arguments) > 1):
            return super()._call(name, arguments, calls)
        values = [self._parsed(self._applied(self._resolved(a, calls)), name) for a in arguments]
        if name in self.matrices:
            return [self._part(sp.Symbol(f"{name}({', '.join(map(str, values))})", commutative=False))]
        if stem != name and len(values) == 1 and "prime" in name:
            raise InputError(f"it is not clear by what {stem} is differentiated")
        call = sp.Function(stem)(*values)
        return [GROUP, self._part(call if stem == name else Rate(call)), CLOSE]

    def _is_along_orbit(self, name: str, arguments: list[list[Token]]) -> bool:
        """Whether it is one state as a function of another, as I(S) is."""
        is_of_state = any(arguments == [[("NAME", x)]] for x in self.states)
        return is_of_state and name in self.states and bool(self.arities.get(name))

    def _parsed(self, tokens: list[Token], text: str) -> sp.Expr:
        known = {name: self._named(name) for kind, name in tokens if kind == "NAME"}
        if not tokens:
            raise InputError("an operand is missing")
        value = parse_tokens(tokens, known, text)
        if not isinstance(value, sp.Expr) or value.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"{text[:60]!r} is no real formula")
        if value.has(_PRIME):
            value = value.replace(
                lambda part: part.is_Pow and part.exp == _PRIME, lambda power: Rate(power.base)
            )
        if value.has(_PRIME):
            raise InputError("a prime cannot be read")
        return value

    def _named(self, name: str) -> sp.Expr:
        if name in self._parts:
            return self._parts[name]
        if name == "t" and self.has_rate_t:
            return RATE_NAMED_T
        stem = _without_rate(name)
        if stem != name and name not in self.symbols and name != _PRIME.name:
            if len(re.findall("_prime|_breve", name)) > 1:
                raise InputError("second derivatives are not read")
            return Rate(self._named(stem))
        return sp.Symbol(name, commutative=False) if name in self.matrices else sp.Symbol(name)


def _without_rate(name: str) -> str:
    return re.sub("_prime|_breve", "", name)


def _differential(group: str) -> str | None:
    """The X of {dX}."""
    inner = group[1:-1].strip() if group.startswith("{") else group
    if inner.startswith("{") and re.fullmatch(BRACES, inner):
        return _differential(inner)
    found = re.fullmatch(r"(?:d|\\partial(?![A-Za-z]))\s*(?![_^+-])(.*)", inner, re.DOTALL)
    return found[1].strip() if found else None
