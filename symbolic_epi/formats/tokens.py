"""Tokens of a formula, and the lexer for plain mathematics."""

import re
import unicodedata
from collections.abc import Container
from fractions import Fraction
from typing import Any

import sympy as sp

from symbolic_epi.errors import InputError

Token = tuple[str, Any]
OPEN, CLOSE, COMMA, POWER = ("_OPEN", "("), ("_CLOSE", ")"), ("_COMMA", ","), ("_POWER", "^")
TIMES, OVER, PLUS, MINUS = ("_TIMES", "*"), ("_OVER", "/"), ("_PLUS", "+"), ("_MINUS", "-")
OPERATORS: dict[str, Token] = {
    **{token[1]: token for token in (OPEN, CLOSE, COMMA, POWER, TIMES, OVER, PLUS, MINUS)},
    **{sign: ("RELATION", sign) for sign in ("<", ">", "<=", ">=", "=", "==", "!=")},
    "[": OPEN,
    "{": OPEN,
    "]": CLOSE,
    "}": CLOSE,
    "**": POWER,
    "!": ("_BANG", "!"),
}
FUNCTIONS = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sqrt", "factorial", "binomial", "floor")},
    **{name: getattr(sp, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "sign")},
    "ln": sp.log,
    "max": sp.Max,
    "min": sp.Min,
    "abs": sp.Abs,
    "ceiling": sp.ceiling,
    "sum": lambda term, index, low, high: sp.Sum(term, (index, low, high)),
    "diff": lambda formula, first, *others: sp.Derivative(formula, first, *others),
}
MAX_LENGTH, MAX_DEPTH, MAX_DIGITS = 100_000, 60, 400

_PASTED = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"\u200b": "", "\ufeff": ""}
)
_PLAIN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")


def tidied(text: str, greek: str) -> str:
    """Characters pasted from a PDF in their typed form. `greek` is the pattern for a Greek letter's name."""

    def spelled(match: re.Match[str]) -> str:
        words = unicodedata.name(match[0]).replace("LAMDA", "LAMBDA").split()
        return greek.format(words[-1].title() if "CAPITAL" in words else words[-1].lower())

    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^{\g<0>}", text)
    text = re.sub("[₀-₉]+", r"_\g<0>", text)
    text = unicodedata.normalize("NFKC", text).translate(_PASTED)
    text = re.sub(r"(?<![^\W\d_])([Α-ΡΣ-Ωα-ω])(?=[^\W\d_])", r"\1 ", text)
    return re.sub("[Α-ΡΣ-Ωα-ω]", spelled, text)


def number(text: str) -> Token:
    digits, _, exponent = text.lower().partition("e")
    if len(digits) > MAX_DIGITS or len(exponent.lstrip("+-")) > 3:
        raise InputError(f"the number {text[:20]} is too long", remedy=f"Use at most {MAX_DIGITS} digits.")
    return "NUMBER", sp.Rational(Fraction(text))


def check_brackets(pieces: list[str]) -> None:
    waiting: list[str] = []
    for piece in pieces:
        if piece in ("(", "[", "{"):
            waiting.append(piece)
            if len(waiting) > MAX_DEPTH:
                raise InputError(f"brackets nest deeper than {MAX_DEPTH}", remedy="Use definitions.")
        elif piece in (")", "]", "}") and (not waiting or waiting.pop() + piece not in ("()", "[]", "{}")):
            raise InputError(f"nothing opens the bracket {piece}", remedy="Pair the brackets.")
    if waiting:
        raise InputError(f"the bracket {waiting[-1]} is never closed", remedy="Pair the brackets.")


def alias(name: str, known: Container[str]) -> str:
    """`v_1` is `v1` where only that is known, and the other way round."""
    spellings = (name, re.sub(r"_(?=\d+$)", "", name), re.sub(r"(?<=[^\W\d_])(?=\d+$)", "_", name))
    return next((spelling for spelling in spellings if spelling in known), name)


def plain_tokens(text: str, known: Container[str]) -> list[Token]:
    pieces = _PLAIN.findall(tidied(text, "{}"))
    check_brackets(pieces)
    tokens: list[Token] = []
    position = 0
    while position < len(pieces):
        piece, ahead = pieces[position], pieces[position + 1 : position + 4]
        position += 1
        if piece in OPERATORS:
            tokens.append(OPERATORS[piece])
        elif re.match(r"\.?\d", piece):
            tokens.append(number(piece))
        elif not piece.isidentifier():
            raise InputError(f"cannot read {piece!r}", remedy="Remove it, or put LaTeX between $ signs.")
        elif piece in FUNCTIONS and ahead[:1] in (["("], ["["], ["{"]):
            tokens.append(("FUNCTION", piece))
        elif piece in ("exp", "log", "ln", "sqrt", "sin", "cos", "tan") and piece not in known:
            raise InputError(f"{piece} has no argument", remedy=f"Write {piece}(x).")
        elif piece == "oo":
            tokens.append(("NUMBER", sp.oo))
        else:
            tokens.append(("NAME", alias(piece, known)))
            position += 3 * (ahead == ["(", "t", ")"])
    return tokens
