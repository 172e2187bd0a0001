"""Formulas and conditions as people type them. Reading one runs no code."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

import lark
import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.formats.latex import latex_tokens
from symbolic_epi.formats.tokens import FUNCTIONS, MAX_LENGTH, Token, plain_tokens
from symbolic_epi.model.values import by_name, suggestion

MAX_EXPONENT, MAX_BITS = 1000, 100_000

_GRAMMAR = """
?start: sum | sum (RELATION sum)+ -> chain
?sum: product | sum _PLUS product -> add | sum _MINUS product -> subtract
?product: signed | product _TIMES signed -> multiply | product _OVER signed -> divide
    | product power -> multiply
?signed: power | _MINUS signed -> negate | _PLUS signed
?power: atom | atom _POWER signed -> raised
?atom: VALUE -> value | _OPEN sum _CLOSE | atom _BANG -> factorial
    | FUNCTION _OPEN sum (_COMMA sum)* _CLOSE -> call
%declare VALUE FUNCTION RELATION _OPEN _CLOSE _COMMA _POWER _TIMES _OVER _PLUS _MINUS _BANG
"""
_PI = sp.Dummy("pi")


class UnknownName(InputError):
    """A well-formed formula with a name that the model lacks."""


def parse_formula(text: str, known: Mapping[str, sp.Symbol], *, new_names: bool = False) -> sp.Expr:
    """Plain mathematics, or LaTeX between `$`.

    With `new_names`, as in a model's equations, an unknown name is a new symbol. Without, as in a claim, it
    raises `UnknownName`, and `S^*` is `S`.
    """
    return _parse(text, known, new_names, condition=False)


def parse_condition(text: str, known: Mapping[str, sp.Symbol], *, new_names: bool = False) -> sp.Basic:
    """An unevaluated comparison, or an `And` of them for a chain such as `0 < p < 1`."""
    return _parse(text, known, new_names, condition=True)


def _parse(text: str, known: Mapping[str, sp.Symbol], new_names: bool, condition: bool) -> sp.Basic:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has over {MAX_LENGTH} characters", remedy="Use definitions.")
    text = text.strip()
    try:
        is_latex = text.startswith("$") and text.endswith("$")
        tokens = latex_tokens(text.strip("$"), known) if is_latex else plain_tokens(text, known)
        if any(left[0] == right[0] == "NUMBER" for left, right in pairwise(tokens)):
            raise InputError("two numbers stand side by side", remedy="Join them, or put * between them.")
        parsed: Any = _parser().parse([_valued(token, known, new_names) for token in tokens])
        result = parsed.xreplace({_PI: sp.Symbol("pi")})
    except lark.UnexpectedToken as error:
        problem = "ends too early" if error.token.type == "$END" else f"has a stray {error.token.value}"
        remedy = "Write decimals with a point." if error.token.type == "_COMMA" else "Check its operators."
        raise InputError(f"the formula {text[:60]!r} {problem}", remedy=remedy) from None
    except RecursionError:
        raise InputError("the formula nests too deeply", remedy="Use definitions.") from None
    if isinstance(result, sp.Expr) == condition:
        remedy = "Write a comparison such as p < 1." if condition else "Give one side only."
        raise InputError(f"{text[:60]!r} is no {'condition' if condition else 'formula'}", remedy=remedy)
    if not new_names and (unknown := by_name(result.free_symbols - set(known.values()))):
        raise UnknownName(f"the model has no {unknown[0]}", remedy=suggestion(unknown[0].name, known))
    return result


def _valued(token: Token, known: Mapping[str, sp.Symbol], new_names: bool) -> Token:
    kind, value = token
    if kind == "STARRED":
        kind, value = "NAME", value[new_names]
    if kind == "NAME":
        return "VALUE", known[value] if value in known else _PI if value == "pi" else sp.Symbol(value)
    return ("VALUE", value) if kind == "NUMBER" else token


class _Tokens(lark.lexer.Lexer):
    def __init__(self, _: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        for kind, value in tokens:
            token = lark.Token(kind, "")
            token.value = value
            yield token


@lark.v_args(inline=True)
class _Build(lark.Transformer):
    def value(self, token: lark.Token) -> sp.Expr:
        return token.value

    def add(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a + b

    def subtract(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a + self.negate(b)

    def multiply(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return a * b

    def divide(self, a: sp.Expr, b: sp.Expr) -> sp.Expr:
        if b == 0:
            raise InputError("the formula divides by zero", remedy="Check its divisors.")
        return a / b

    def negate(self, a: sp.Expr) -> sp.Expr:
        return -a

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        size = max((abs(n) for n in exponent.atoms(sp.Rational)), default=0)
        bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
        if exponent.is_number and (size > MAX_EXPONENT or size * bits > MAX_BITS):
            raise InputError("a power is too large", remedy=f"Keep exponents within {MAX_EXPONENT}.")
        return base**exponent

    def factorial(self, a: sp.Expr) -> sp.Expr:
        return self.call(lark.Token("FUNCTION", "factorial"), a)

    def call(self, function: lark.Token, *arguments: sp.Expr) -> sp.Expr:
        name = function.value
        if name in ("sin", "cos", "tan"):
            arguments = tuple(a.xreplace({_PI: sp.pi}) for a in arguments)
        if name in ("factorial", "binomial") and any(
            a.is_Number and abs(a) > MAX_EXPONENT for a in arguments
        ):
            raise InputError(f"the {name} is too large", remedy=f"Keep it within {MAX_EXPONENT}.")
        try:
            if name == "sqrt" and len(arguments) > 1:
                raise TypeError
            return FUNCTIONS[name](*arguments)
        except (TypeError, ValueError):
            raise InputError(f"{name} cannot take these arguments", remedy="Check their number.") from None

    def chain(self, *parts: Any) -> sp.Basic:
        signs = ["==" if sign.value == "=" else sign.value for sign in parts[1::2]]
        sides = zip(pairwise(parts[::2]), signs, strict=True)
        return sp.And(*(sp.Rel(left, right, sign, evaluate=False) for (left, right), sign in sides))


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", lexer=_Tokens, transformer=_Build())
