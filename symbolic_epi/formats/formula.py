"""Plain mathematics, read by a grammar and written back. Nothing is evaluated as code."""

from collections.abc import Collection
from functools import cache
from itertools import accumulate
from typing import Any

import sympy as sp
from lark import Lark, Token, Transformer, UnexpectedInput, v_args
from lark.exceptions import VisitError
from sympy.printing.str import StrPrinter

from symbolic_epi.errors import InputError
from symbolic_epi.model.values import exact

MAX_CHARACTERS = 100_000
MAX_NESTING = 60
MAX_EXPONENT = 1_000
MAX_BITS = 100_000
_TRIGONOMETRIC = {"sin": sp.sin, "cos": sp.cos, "tan": sp.tan}
_FUNCTIONS = {"exp": sp.exp, "log": sp.log, "ln": sp.log, "sqrt": sp.sqrt, "tanh": sp.tanh, "abs": sp.Abs}
_FUNCTIONS |= {"max": sp.Max, "min": sp.Min, "factorial": sp.factorial, **_TRIGONOMETRIC}
_PI = sp.Symbol("pi")


@cache
def _parser() -> Lark:
    return Lark.open("formula.lark", rel_to=__file__, parser="lalr", start=["sum", "condition"])


@v_args(inline=True)
class _ToSympy(Transformer):
    def __init__(self, declared: Collection[str]) -> None:
        super().__init__()
        self.declared = declared

    def name(self, token: Token) -> sp.Expr:
        return sp.Symbol(str(token))

    def number(self, token: Token) -> sp.Expr:
        return exact(str(token))

    def negate(self, value: sp.Expr) -> sp.Expr:
        return _times(sp.S.NegativeOne, value)

    def add(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        return left + right

    def subtract(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        return left - right

    def multiply(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        return _times(left, right)

    def divide(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        return left / right

    def number_power(self, base: Token, sign: Token, exponent: sp.Expr) -> sp.Expr:
        return self.power(self.number(base), sign, exponent)

    def power(self, base: sp.Expr, _: Token, exponent: sp.Expr) -> sp.Expr:
        bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
        if exponent.is_Rational and (abs(exponent) > MAX_EXPONENT or bits * abs(exponent) > MAX_BITS):
            raise InputError("a power is too large", remedy=f"Keep exponents below {MAX_EXPONENT}.")
        return base**exponent

    def call(self, name: Token, *arguments: sp.Expr) -> sp.Expr:
        if name not in ("max", "min") and len(arguments) != 1:
            raise InputError(f"{name} takes one argument", remedy="Remove the comma.")
        if name == "factorial" and arguments[0].is_Number and arguments[0] > MAX_EXPONENT:
            raise InputError("a factorial is too large", remedy=f"Keep its argument below {MAX_EXPONENT}.")
        if name in _TRIGONOMETRIC and "pi" not in self.declared:
            arguments = (arguments[0].xreplace({_PI: sp.pi}),)
        return _FUNCTIONS[name](*arguments)

    def chain(self, *parts: Any) -> sp.Basic:
        links = zip(parts[:-2:2], parts[1::2], parts[2::2], strict=True)
        return sp.And(
            *(sp.Rel(left, right, "==" if sign == "=" else str(sign)) for left, sign, right in links)
        )


def _times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """-(a + b)*x keeps its bracket, which SymPy would open."""
    if left.is_Rational and right.is_Add and left not in (0, 1):
        return sp.Mul(left, right, evaluate=False)
    return left * right


def parse(text: str, place: str = "", declared: Collection[str] = (), start: str = "sum") -> sp.Basic:
    """A formula, or with `start="condition"` a chain of comparisons. `declared` names the model's symbols."""
    if "$" in text or "\\" in text:
        raise InputError("LaTeX is not read here", place, 'Write plain mathematics, such as "beta*S*I/N".')
    depth = max(accumulate((c in "([") - (c in ")]") for c in text), default=0)
    if len(text) > MAX_CHARACTERS or depth > MAX_NESTING:
        raise InputError("the formula is too long or too deeply nested", place, "Split it into definitions.")
    try:
        tree = _parser().parse(text, start=start)
        return _rebuilt(_ToSympy(declared).transform(tree))
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        where = "ends too early" if ended else f"cannot be read at character {(error.pos_in_stream or 0) + 1}"
        raise InputError(f"{text[:80]!r} {where}", place, "Check its brackets and operators.") from None
    except VisitError as error:
        if isinstance(error.orig_exc, InputError):
            raise error.orig_exc.within(place) from None
        raise InputError(f"{text[:80]!r} is not a real formula", place, "Check its arguments.") from None
    except RecursionError:
        raise InputError("the formula is too long", place, "Split it into definitions.") from None


def _rebuilt(formula: sp.Basic) -> sp.Basic:
    """In SymPy's canonical form, wherever a product was left unevaluated."""
    return formula.func(*map(_rebuilt, formula.args)) if formula.args else formula


class _PlainPrinter(StrPrinter):
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_LatticeOp(self, call: sp.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Max = _print_Min = _print_Abs = _print_LatticeOp

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op.replace('==', '=')} {self._print(relation.rhs)}"


def plain(formula: sp.Basic) -> str:
    """The formula as plain mathematics, which `parse` reads back."""
    return _PlainPrinter().doprint(formula).replace("**", "^")
