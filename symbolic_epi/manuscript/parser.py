"""Formulas in one manuscript's own notation: its labels, its functions and its names of several letters."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import grid
from symbolic_epi.manuscript.delays import delayed_tokens, is_shifted, refuse_distributed_delay
from symbolic_epi.manuscript.names import FONTS, head, unstarred
from symbolic_epi.manuscript.statements import DOT_PRODUCT
from symbolic_epi.syntax.arithmetic import FUNCTIONS, call
from symbolic_epi.syntax.delayed import Delayed, at_present
from symbolic_epi.syntax.formula import parse_tokens
from symbolic_epi.syntax.latex import GROUP, latex_tokens
from symbolic_epi.syntax.tokens import CLOSE, COMMA, MAX_LENGTH, MINUS, OPEN, OVER, PLUS, POWER, Token

MAX_CALLS = 8
_CASES = re.compile(r"\\begin\{d?cases\}(.*)\\end\{d?cases\}", re.DOTALL)
_TIME: Token = ("NAME", "t")
_SCRIPT = r"\\[A-Za-z]+|[_^]\s*(?:\{[^{}]*\}|[A-Za-z])"
_SPELLED = re.compile(r"(?<![\\A-Za-z_{])(?:alpha|beta|gamma|delta|lambda|sigma|theta|omega|rate)")
_WORDS = re.compile(r"(?<![_^])(?<![_^]\{)\\(?:text(?:rm|normal|it|bf)?|mbox)\s*\{\s*([^\W\d_]{2,})\s*\}")
_PART_OF_COMPLEX = re.compile(
    r"(?<![A-Za-z])(?:Re|Im)\}?\s*(?:\\left)?(?:[(\[]|\\\{)\s*(?:\\lambda|\\xi|[sxz]\b)"
)
RATE_NAMED_T = sp.Symbol("t_")
"""A parameter that the manuscript calls t."""


class Formula(NamedTuple):
    """`other` is the value if a/b c means a/(b c). `doubt` says why neither may be what was meant."""

    value: sp.Expr
    other: sp.Expr | None = None
    doubt: str = ""
    delayed: sp.Expr | None = None
    """The formula as it is printed, if it has delays. `value` takes each such term at the present time."""


@dataclass
class FormulaParser:
    states: Mapping[str, str]
    """How each state is written, by name."""
    functions: dict[str, tuple[tuple[str, ...], str]] = field(default_factory=dict)
    labelled: set[str] = field(default_factory=set)
    """Names of which a superscript is a part."""
    constants: set[str] = field(default_factory=set)
    """Which of e and pi are parameters."""
    varying: set[str] = field(default_factory=set)
    """The names that were met with `(t)`."""
    called: set[str] = field(default_factory=set)
    """The functions that were written out."""
    is_factor: Callable[[str, str], bool] = lambda name, argument: False
    """Whether b(P), with no formula for b, is a product."""
    has_rate_t: bool = False
    made_of_states: set[str] = field(default_factory=set)
    """Names that have a past as the states do: totals, and forces such as lambda(t)."""
    reads_delays: bool = False
    """Only a system's own equations and definitions may have terms at an earlier time."""
    _read: dict[str, Formula | InputError] = field(default_factory=dict)

    def label(self, names: Iterable[str]) -> None:
        self.labelled.update(names)
        self._read.clear()

    def formula(self, text: str) -> Formula:
        if text not in self._read:
            try:
                self._read[text] = self._formula(text)
            except InputError as error:
                self._read[text] = error
        if isinstance(found := self._read[text], InputError):
            raise InputError(found.problem, found.place, found.remedy)
        if found.delayed is not None and not self.reads_delays:
            raise InputError("it has a term at an earlier time", remedy="Such steps are not checked.")
        return found

    def _formula(self, text: str) -> Formula:
        refuse_distributed_delay(text)
        if _PART_OF_COMPLEX.search(text):
            raise InputError("it has a real or an imaginary part", remedy="Such formulas are not checked.")
        found = self._as_printed(text)
        if not found.value.has(Delayed):
            return found
        return found._replace(value=at_present(found.value), delayed=found.value)

    def _as_printed(self, text: str) -> Formula:
        if cases := _CASES.fullmatch(text):
            return Formula(call("piecewise", [part for row in grid(cases[1]) for part in self._case(row)]))
        tokens = self._tokens(text, 0)
        if not tokens:
            raise InputError("a side of the equation is empty", remedy="Complete it.")
        grouped = _with_long_divisors(tokens)
        other = None if grouped == tokens else self._parsed(grouped, text)
        return Formula(self._parsed(tokens, text), other, _doubt(tokens, text))

    def _parsed(self, tokens: list[Token], text: str) -> sp.Expr:
        known = {name: sp.Symbol(name) for name in self.constants}
        value = parse_tokens(tokens, known | {"t": RATE_NAMED_T} if self.has_rate_t else known, text)
        if not isinstance(value, sp.Expr) or value.has(sp.zoo, sp.nan, sp.I):
            raise InputError(f"{text[:60]!r} is no real formula", remedy="Check it.")
        return value

    def value(self, text: str) -> sp.Expr | None:
        try:
            return self.formula(text).value
        except InputError:
            return None

    def learn(self, texts: Iterable[str]) -> list[str]:
        r"""Finds the e and pi that are parameters, and the labels, such as the h of \beta^h. Returns these.

        A letter is a label where it stands on a parameter, and nowhere as a factor or on a state.
        """
        raised: set[tuple[str, str]] = set()
        factors = {"t"}

        def is_label(name: str, word: str) -> bool:
            if self._is_label(name, word):
                return True
            if is_new := word.isalpha() and name not in (*self.states, "e"):
                raised.add((name, word))
            return is_new

        for text in texts:
            with suppress(InputError):
                tokens = unstarred(latex_tokens(self._respelled(text), (), is_label))
                names = {value for kind, value in tokens if kind == "NAME"}
                is_periodic = any(token in (("FUNCTION", "sin"), ("FUNCTION", "cos")) for token in tokens)
                self.constants |= names & ({"e"} if is_periodic else {"e", "pi"})
                factors |= names - self.states.keys()
        labels = sorted(f"{name}_{word}" for name, word in raised if word not in factors)
        self.label(labels)
        return labels

    def _case(self, row: list[str]) -> list[sp.Basic]:
        """A value and its condition; the last case may say `otherwise`."""
        value, words = self.formula(row[0]).value, " ".join(row[1:])
        text = re.sub(r"\\(?:text\w*|mbox|mathrm)\s*\{[\s~]*(?:if|for|when)?[\s~]*\}", " ", words)
        if re.search("otherwise|else", words):
            return [value]
        known = {name: sp.Symbol(name) for name in self.constants}
        return [value, parse_tokens(self._tokens(text, 0), known, text)]

    def _is_label(self, name: str, word: str) -> bool:
        if word == "prime":
            return name not in self.states
        return f"{name}_{word}" in self.labelled

    def _respelled(self, text: str) -> str:
        """States of several letters as one name, and a font over several states as their product."""

        def product(match: re.Match[str]) -> str:
            others = [letter for letter in match[1] if letter not in self.states]
            is_short = len(match[1]) <= 3 and ("mathit" in match[0] or len(others) < min(2, len(match[1])))
            is_name = match[1] in (*self.states, *FUNCTIONS)
            return f" {match[1]}" if not is_name and (is_short or not others) else match[0]

        text = re.sub(rf"(?<![_^])(?<![_^]\{{){FONTS}\s*\{{([A-Za-z]{{2,}})\}}", product, text)
        text = DOT_PRODUCT.sub(r"\\cdot ", text)
        text = re.sub(rf"{FONTS}\s*\{{(\d+)\}}", r"{\1}", text)
        for words in _WORDS.finditer(text):
            if words[1].islower() and words[1] not in (*self.states, *FUNCTIONS):
                raise InputError(f"the word {words[1]!r} stands in the formula", remedy="Use a symbol.")
        text = re.sub(
            r"\\[A-Za-z]+|(exp|ln|log|sin|cos|max|min)(?=\s*(?:\\left)?\()",
            lambda match: rf"\{match[1]}" if match[1] else match[0],
            text,
        )
        long = {written: name for name, written in self.states.items() if head(written, True) is None}
        if long:
            spellings = "|".join(map(re.escape, sorted(long, key=len, reverse=True)))
            text = re.sub(
                rf"{_SCRIPT}|({spellings})", lambda m: rf"\mathrm{{{long[m[1]]}}}" if m[1] else m[0], text
            )
        # In braces the t stays in sight, so that functions of time are noticed.
        return re.sub(r"\(\s*t\s*(?:\\right\s*)?\)", "({t})", text)

    def _tokens(self, text: str, calls: int) -> list[Token]:
        tokens = unstarred(latex_tokens(self._respelled(text), self.constants, self._is_label))
        return self._resolved(tokens, calls)

    def _resolved(self, tokens: list[Token], calls: int) -> list[Token]:
        """With `(t)` dropped and functions written out."""
        rest = tokens[::-1]
        found: list[Token] = []
        while rest:
            kind, name = token = rest.pop()
            found.append(token)
            if kind in ("NAME", "_CLOSE") and rest[-3:] == [CLOSE, _TIME, OPEN]:
                del rest[-3:]
                if kind == "NAME":
                    self.varying.add(name)
            elif kind == "NAME" and rest[-1:] == [OPEN]:
                arguments, length = _arguments(rest)
                if is_shifted(arguments) and name in (*self.states, *self.made_of_states):
                    varying = {*self.states, *self.varying, *self.functions}
                    found[-1:], rest[-length:] = delayed_tokens(name, arguments[0], varying), []
                elif (result := self._call(name, arguments, calls)) is not None:
                    found[-1:], rest[-length:] = result, []
            if len(found) > MAX_LENGTH:
                raise InputError("the functions are too long when written out", remedy="Use definitions.")
        return found

    def _call(self, name: str, arguments: list[list[Token]], calls: int) -> list[Token] | None:
        """What a name before a bracket stands for, or None if it is a factor."""
        formals, body = self.functions.get(name, ((), ""))
        if len(formals) == len(arguments):
            if calls >= MAX_CALLS:
                raise InputError(f"the function {name} is defined through itself", remedy="Write it out.")
            self.called.add(name)
            values = ([GROUP, *self._resolved(argument, calls), CLOSE] for argument in arguments)
            given = {("NAME", formal): value for formal, value in zip(formals, values, strict=True)}
            written = (new for old in self._tokens(body, calls + 1) for new in given.get(old, [old]))
            return [GROUP, *islice(written, MAX_LENGTH), CLOSE]
        first = arguments[0][:1] if arguments[0][1:] == [OPEN, _TIME, CLOSE] else arguments[0]
        if name in self.states and arguments == [[("NUMBER", 0)]]:
            return [("NAME", f"{name}_0")]
        if name in (*self.states, *self.varying) and first[:2] in ([_TIME, MINUS], [_TIME, PLUS]):
            raise InputError(f"{name} is taken at another time", remedy="Only states have constant delays.")
        if len(arguments) == len(first) == 1 and first[0][0] == "NAME":
            argument = first[0][1]
            if name in self.states or self.is_factor(name, argument):
                return None
            if argument[0].islower() and argument not in (*self.states, *self.varying):
                # A function of a constant is a constant.
                return [("NAME", f"{name}_{argument}")]
        if len(arguments) > 1 or len(first) == 1:
            remedy = r"Define it, as in f(x) = ..., or write a product with \cdot."
            raise InputError(f"{name} is used as a function, and has no formula", remedy=remedy)
        return None


def _arguments(rest: list[Token]) -> tuple[list[list[Token]], int]:
    """What the bracket on top of the stack holds, cut at its commas, and its length."""
    arguments: list[list[Token]] = [[]]
    depth = length = 0
    while depth or not length:
        length += 1
        token = rest[-length]
        depth += (token[0] == "_OPEN") - (token[0] == "_CLOSE")
        if token == COMMA and depth == 1:
            arguments.append([])
        elif depth and length > 1:
            arguments[-1].append(token)
    return arguments, length


def _doubt(tokens: list[Token], text: str) -> str:
    if word := _SPELLED.search(text):
        return f"the word {word[0]} is read as a product of its letters"
    for n, token in enumerate(tokens):
        if token[0] == "NAME" and tokens[n + 1 : n + 4] in ([OPEN, _TIME, MINUS], [OPEN, _TIME, PLUS]):
            return f"{token[1]}(t ...) is read as a product, and may be a function"
    return ""


def _with_long_divisors(tokens: list[Token]) -> list[Token]:
    """With a/b c as a/(b c)."""
    tokens = list(tokens)
    for n in reversed(range(len(tokens))):
        if tokens[n] == OVER:
            end, factors = n + 1, 0
            while end < len(tokens) and tokens[end][0] in ("NAME", "NUMBER", "_OPEN", "FUNCTION"):
                end, factors = factor_end(tokens, end), factors + 1
                while tokens[end : end + 1] == [POWER]:
                    end = factor_end(tokens, end + 1)
            if factors > 1:
                tokens[n + 1 : end] = [GROUP, *tokens[n + 1 : end], CLOSE]
    return tokens


def factor_end(tokens: list[Token], start: int) -> int:
    depth = 0
    for n in range(start, len(tokens)):
        depth += (tokens[n][0] == "_OPEN") - (tokens[n][0] == "_CLOSE")
        if not depth and tokens[n][0] != "FUNCTION":
            return n + 1
    return len(tokens)
