"""The lexer for LaTeX: it turns a typeset formula into the tokens of plain mathematics."""

import re
from collections.abc import Container

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.formats import tokens as tk
from symbolic_epi.formats.tokens import CLOSE, COMMA, OPEN, OVER, POWER, Token

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|upsilon"
    "|phi|chi|psi|omega|ell"
)
_LETTER = re.compile(rf"[^\W\d_]|\\(?:var)?(?i:{_GREEK})")
_FONT = re.compile(r"\\(?:math(?:cal|scr|rm|bf|it|sf|frak|bb)|text(?:normal|rm|it|bf)?|mbox|bm|boldsymbol)")
_LAYOUT = re.compile(
    r"\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])\.?|\\(?:hspace|label|tag)\*?\{[^{}]*\}|\\[,;:! ]|[~&]"
    r"|\\(?:q?quad|displaystyle|textstyle|limits|nonumber|notag|cal|rm|it|bf)(?![A-Za-z])"
)
_ACCENTS = {rf"\{name}": name for name in ("bar", "hat", "tilde", "check")}
_ACCENTS |= {r"\overline": "bar", r"\widehat": "hat", r"\widetilde": "tilde"}
_MARKS = {"*": "star", r"\star": "star", r"\ast": "star", r"\infty": "infty", r"\dagger": "dagger"}
_SAME = {r"\{": "(", r"\}": ")", r"\cdot": "*", r"\times": "*", r"\div": "/", r"\lt": "<", r"\gt": ">"}
_SAME |= {rf"\{side}e{end}": f"{sign}=" for side, sign in ("l<", "g>", "n!") for end in ("", "q", "qslant")}
_FRACTIONS = (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac")


def latex_tokens(text: str, known: Container[str]) -> list[Token]:
    text = _LAYOUT.sub(" ", tk.tidied(text, "\\{} ").replace("\\\\", " ")).rstrip(" \n\t,.;")
    text = re.sub(r"\\(?:operatorname|mathrm|text)\{(exp|log|ln|max|min|sin|cos)\}", r"\\\1 ", text)
    if re.search(r"\\(?:text|mbox)\s*\{[^{}]*[A-Za-z]\s+[A-Za-z]|(?<![_^])\d\s+\d", text):
        raise InputError("words or separate numbers stand in the formula", remedy="Remove them.")
    pieces = [_SAME.get(piece, piece) for piece in re.findall(r"\\[A-Za-z]+|\\.|[<>]=|\S", text)]
    tk.check_brackets(pieces)
    return _Lexer(pieces, known).tokens()


class _Lexer:
    def __init__(self, pieces: list[str], known: Container[str]) -> None:
        self.rest, self.known = pieces[::-1], known

    def tokens(self) -> list[Token]:
        found: list[Token] = []
        while self.rest:
            found += self._step()
        return found

    def _at(self, *pieces: str) -> bool:
        return self.rest[-len(pieces) :] == list(pieces[::-1])

    def _take(self, *pieces: str) -> bool:
        if found := self._at(*pieces):
            del self.rest[-len(pieces) :]
        return found

    def _until(self, *stops: str) -> list[str]:
        """The pieces before the first of `stops` outside brackets, or before the bracket that closes."""
        pieces, depth = [], 0
        while self.rest and (depth or self.rest[-1] not in (*stops, ")", "]", "}")):
            pieces.append(self.rest.pop())
            depth += (pieces[-1] in ("(", "[", "{")) - (pieces[-1] in (")", "]", "}"))
        return pieces

    def _argument(self) -> list[str]:
        if not self.rest:
            raise InputError("the formula ends where an argument is due", remedy="Complete it.")
        first = self.rest.pop()
        if _FONT.fullmatch(first) or first in _ACCENTS:
            return [first, "{", *self._argument(), "}"]
        if first != "{":
            return [first]
        pieces = self._until()
        self._take("}")
        return pieces

    def _group(self, pieces: list[str]) -> list[Token]:
        return [OPEN, *_Lexer(pieces, self.known).tokens(), CLOSE]

    def _step(self) -> list[Token]:
        piece = self.rest[-1]
        if piece.isdecimal() or piece == ".":
            digits = ""
            while self.rest and (self.rest[-1].isdecimal() or self.rest[-1] == "."):
                digits += self.rest.pop()
            if not re.fullmatch(r"\d+\.?\d*|\.\d+", digits):
                raise InputError(f"cannot read {digits!r}", remedy="Write a number like 0.25.")
            return [tk.number(digits)]
        if _LETTER.fullmatch(piece) or _FONT.fullmatch(piece) or piece in _ACCENTS:
            return self._name()
        if self._at("{"):
            inner = self._argument()
            if (self._at("_") or self._at("^")) and _is_letter(inner):
                self.rest += inner[::-1]
                return self._name()
            return self._group(inner) if inner else []
        self.rest.pop()
        if piece in _FRACTIONS:
            return self._fraction(self._argument(), self._argument())
        if piece == "^":
            return [POWER, *self._group(self._argument())]
        if piece == r"\sqrt":
            degree = ["2"]
            if self._take("["):
                degree = self._until()
                self._take("]")
            root = [OPEN, tk.number("1"), OVER, *self._group(degree), CLOSE]
            return [OPEN, *self._group(self._argument()), POWER, *root, CLOSE]
        if piece == r"\sum":
            return self._sum()
        if piece == r"\infty":
            return [("NUMBER", sp.oo)]
        if piece[1:] in tk.FUNCTIONS:
            if self.rest and self.rest[-1] in ("(", "[", "{"):
                return [("FUNCTION", piece[1:])]
            argument = self._step() if self.rest else []
            if self.rest and self.rest[-1] not in ("+", "-", "*", "=", "<", ">", "<=", ">=", ")", "]"):
                raise InputError(f"the argument of {piece} is ambiguous", remedy="Put it in brackets.")
            return [("FUNCTION", piece[1:]), OPEN, *argument, CLOSE]
        if piece in tk.OPERATORS:
            return [tk.OPERATORS[piece]]
        raise InputError(f"cannot read {piece}", remedy="Write the formula without it.")

    def _fraction(self, top: list[str], bottom: list[str]) -> list[Token]:
        if top[:1] == bottom[:1] == [r"\partial"]:
            formula = self._group(top[1:]) if top[1:] else self._step() if self._at("{") else []
            return [("FUNCTION", "diff"), OPEN, *formula, COMMA, *self._group(bottom[1:]), CLOSE]
        if top[:1] == ["d"] and bottom == ["d", "t"]:
            raise InputError("a time derivative stands in the formula", remedy="Write its right side.")
        return [OPEN, *self._group(top), OVER, *self._group(bottom), CLOSE]

    def _sum(self) -> list[Token]:
        limits = {}
        while self._at("_") or self._at("^"):
            script = self.rest.pop()
            limits[script] = self._argument()
        if len(limits) < 2 or limits["_"][1:2] != ["="]:
            raise InputError("the sum has no limits", remedy=r"Write it like \sum_{k=1}^{n}.")
        term = self._until("+", "-", "=", "<", ">", "<=", ">=")
        index, low, high = map(self._group, (limits["_"][:1], limits["_"][2:], limits["^"]))
        return [
            ("FUNCTION", "sum"),
            OPEN,
            *self._group(term),
            COMMA,
            *index,
            COMMA,
            *low,
            COMMA,
            *high,
            CLOSE,
        ]

    def _name(self) -> list[Token]:
        stem = self._argument()
        name = _word(stem)
        upper: list[str] = []
        if not name.isidentifier() or name in ("and", "or", "if", "for", "where", "with"):
            raise InputError(f"{''.join(stem)} is not a name", remedy="Put one symbol in a font or accent.")
        while self._at("_") or (self._at("^") and not upper):
            if self.rest.pop() == "^":
                upper = self._argument()
            elif subscript := _word(self._argument()):
                name += f"_{subscript}"
            else:
                raise InputError(f"cannot read the subscript of {name}", remedy="Use letters and digits.")
        self._take("(", "t", ")")
        plain, marked = tk.alias(name, self.known), f"{name}_{_word(upper)}"
        if upper and all(piece in _MARKS for piece in upper):
            is_point = marked not in self.known and plain in self.known and _word(upper) == "star"
            return [("STARRED", (plain, marked)) if is_point else ("NAME", marked)]
        if upper and marked in self.known and (upper == ["0"] or not _word(upper).isdecimal()):
            return [("NAME", marked)]
        if upper == ["0"]:
            return [("NAME", marked)]
        if upper and name == "e" and name not in self.known:
            return [("FUNCTION", "exp"), *self._group(upper)]
        return [("NAME", plain), *([POWER, *self._group(upper)] if upper else [])]


def _is_letter(pieces: list[str]) -> bool:
    core = [p for p in pieces if p not in ("{", "}", *_ACCENTS) and not _FONT.fullmatch(p)]
    return bool(core and _LETTER.fullmatch(core[0])) and core[1:2] in ([], ["_"]) and len(core) in (1, 3)


def _word(pieces: list[str]) -> str:
    """The name that the pieces spell, or nothing."""
    word, accents = "", ""
    for piece in pieces:
        if piece in _ACCENTS:
            accents += f"_{_ACCENTS[piece]}"
        elif _LETTER.fullmatch(piece) or piece.isdecimal() or piece in (r"\max", r"\min"):
            word, accents = word + piece.lstrip("\\") + accents, ""
        elif piece in ("_", ","):
            word += "_"
        elif piece in _MARKS:
            word += _MARKS[piece]
        elif piece not in ("{", "}") and not _FONT.fullmatch(piece):
            return ""
    return word
