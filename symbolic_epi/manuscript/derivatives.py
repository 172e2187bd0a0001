"""Recognising a differential equation, in any usual notation for the derivative."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symbolic_epi.manuscript.cells import matrix_in
from symbolic_epi.manuscript.fractional import Operator, has_fractional_derivative, operator_in
from symbolic_epi.manuscript.names import MAX_HEAD, bare, head
from symbolic_epi.manuscript.statements import EQUALS, Statement
from symbolic_epi.notation.greek import LETTER_NAMES

_UPRIGHT_D = re.compile(
    r"\\(?:mathrm|text(?:rm|normal|up)?|operatorname|mbox)\s*\{[\s~]*d([^{}]*)\}|\{\s*\\rm\s*d\s*\}"
    r"|\\mathrm\s+d|\\partial(?![A-Za-z])"
)
_TIME = r"d\s*\{?(?P<time>t|\\tau\b)\}?"
_BELOW = rf"\s*\{{[\s{{]*{_TIME}[\s}}]*\}}"
_NOTATIONS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        rf"\\[dtc]?frac\s*(?:\{{[\s{{]*d[\s}}]*\}}|d){_BELOW}(?P<x>.+)",
        rf"\\[dtc]?frac\s*\{{\s*(?P<open>\{{)?\s*d(?P<x>.+)(?(open)\}}\s*)\}}{_BELOW}(?:\(t\))?",
        rf"(?P<open>\{{)?\s*d(?P<x>.+?)(?:/|\\over)\s*{_TIME}(?(open)\s*\}})",
        r"[dD]\s*_\s*\{?(?P<time>t)\}?(?P<x>.+)",
    )
]
_DOT = re.compile(r"\\dot\b|\\overset\s*\{\s*(?:[.˙̇·⋅]|\\cdot|\\bullet|\\dot\{\})\s*\}")
_PRIME = re.compile(r"\^\s*\{\s*(?:\\prime|')\s*\}|\^\s*(?:\\prime\b|')|['′’]")
# The small factor before the derivative of a fast state.
_TIME_SCALE = re.compile(
    r"(\\(?:var)?epsilon(?:_\w|_\{\w+\})?)(?:\s|\\,|\\cdot)*(?=\\[dt]?frac|\\dot|[A-Za-z]\S*')"
)
_INDEX_ABOVE = re.compile(r"\^\{\s*(?:\\left)?\(([i-n])(?:\\right)?\)\s*\}")
_TEMPLATE = re.compile(r"(?:[FVfgGHAJ](?: [_^] \S)*(?: \([^()]*\))?|[-+()xyzuXYZ](?: _ \S)?| )+")
_UNKNOWN_MARK = re.compile(r"[A-Z](?:_\w|_\{\w+\})?\s*\\([A-Za-z]+)")
_UNSUPPORTED = {
    r"^[^=]{0,30}(?:D|\\partial|d)\}?\s*(?:_\s*(?:\{[^{}]*\}|\S)\s*)?\^\s*\{?\s*(?:\\(?!prime)|[a-z])": (
        "fractional derivatives in this notation"
    ),
    r"^\\[dt]?frac\s*\{\s*\\partial.*\}\s*\+\s*\\[dt]?frac\s*\{\s*\\partial|^\(?\\partial_.*\+": (
        "partial differential equations"
    ),
    r"^(?:d|\\mathrm\s*\{d\})\s*[A-Z]": "stochastic differential equations",
    r"^[A-Z].{0,12}[tnk]\s*\+\s*1": "difference equations",
}
_DERIVATIVE = re.compile(r"\\d?dot\b|['′’]|\\prime\b|(?:\{|/|\\over)\s*d\s*(?:t|\\tau)\b")


@dataclass(frozen=True)
class Row:
    """The rate of one state, with the state's name and its spelling."""

    name: str
    written: str
    rate: str
    statement: Statement
    is_at_rest: bool = False
    """It is printed as equal to zero."""
    operator: Operator | None = None
    """The fractional derivative on its left side, if it has one."""


def has_derivative(text: str) -> bool:
    return bool(_DERIVATIVE.search(_UPRIGHT_D.sub(r"d\1", text))) or has_fractional_derivative(text)


def unsupported_kind(statement: Statement) -> str | None:
    """The name of the kind of equation, if it is one of a model that is no ordinary differential one."""
    left = statement.sides[0][:MAX_HEAD] if statement.relations[:1] == ("=",) else ""
    if (marked := _UNKNOWN_MARK.fullmatch(left)) and marked[1] not in (*LETTER_NAMES, "prime"):
        return f"rows with the undefined command \\{marked[1]}"
    return next((kind for pattern, kind in _UNSUPPORTED.items() if re.search(pattern, left)), None)


def is_template(row: Row) -> bool:
    """Whether it only shows a form, as x' = F(x) - V(x) does."""
    spelled = bare(row.rate)
    is_general = re.search(r"[FVfgGH](?: [_^] \S)* \(|F.* - V", spelled) or row.name[0] in "xyzu"
    return len(spelled) < MAX_HEAD and bool(
        is_general and _TEMPLATE.fullmatch(spelled) and re.search("[FfGgAJH]", spelled)
    )


def rows_of(statement: Statement) -> Iterator[Row]:
    """One row, or one for each entry where a vector is differentiated."""
    is_at_rest = len(statement.sides) > 2 and "0" in statement.sides
    left, *rights = [side for side in statement.sides if not (is_at_rest and side == "0")] or [""]
    if not rights or not set(statement.relations) <= set(EQUALS):
        return
    # In a chain, the other sides are names such as f_1, or sums of derivatives.
    rate = max(rights, key=lambda side: (not has_derivative(side), len(side)))
    left, rate = (_INDEX_ABOVE.sub(r"_{\1}", side) for side in (left, rate))
    if operator := operator_in(left):
        left = rf"\frac{{d}}{{dt}} {operator.operand}"
    elif scaled := _TIME_SCALE.match(left):
        left, rate = left[scaled.end() :], rf"\frac{{{rate}}}{{{scaled[1]}}}"
    elif re.match(r"-\s*(?:\\[dt]?frac|\\dot)", left):
        left, rate = left[1:].strip(), f"-({rate})"
    for derivative, formula in _entries(left, rate):
        if (found := _differentiated(derivative)) and (name := _state_name(found[0])):
            in_t = formula if found[1] == "t" else re.sub(r"\(\s*\\tau\s*(?:\\right\s*)?\)", "(t)", formula)
            yield Row(name, found[0], in_t, statement, is_at_rest, operator)


def _entries(left: str, rate: str) -> list[tuple[str, str]]:
    """The two sides, or their entries pair by pair if both are vectors."""
    states, rates = matrix_in(left), matrix_in(rate)
    if not states or not rates or rates.factor:
        return [(left, rate)]
    shapes = {(len(matrix.rows), len(row)) for matrix in (states, rates) for row in matrix.rows}
    entries = zip(states.rows, rates.rows, strict=True) if shapes == {(len(rates.rows), 1)} else ()
    return [(states.factor + x, f) for (x,), (f,) in entries]


def _differentiated(left: str) -> tuple[str, str] | None:
    """What the left side differentiates once, and the time."""
    if len(left) > 2 * MAX_HEAD:
        return None
    text = re.sub(r"\\[,;:! ]|\\(?:left|right)\b|~", "", _UPRIGHT_D.sub(r"d\1", left)).strip()
    text = re.sub(r"^\(?\d\d?\)\s*", "", text)
    text = re.sub(r"\{\s*(d\s*\\?\w+)\s*\}(?=[_^])", r"\1", text)
    text = re.sub(r"(?<![A-Za-z\\}])\{\s*\{([^{}]*)\}\s*\}", r"{\1}", text)
    found = next((match for notation in _NOTATIONS if (match := notation.fullmatch(text))), None)
    written, marks = (found["x"], 1) if found else _PRIME.subn("", text)
    written, dots = _DOT.subn("", written)
    if marks + dots != 1 or _PRIME.search(written):
        return None
    written = re.sub(r"\(\s*(?:t|\\tau)\s*\)", "", written).strip()
    return re.sub(r"^\((.*)\)$|^\{([^{}]*)\}$", r"\1\2", written).strip(), found["time"] if found else "t"


def _state_name(written: str) -> str | None:
    if found := head(written, True):
        return None if found.arguments else found.name
    letters = re.fullmatch(r"\[?([A-Za-z][A-Za-z0-9]*(?:_\w+|_\{\w+\})?)\]?", written)
    return re.sub("[{}]", "", letters[1]) if letters else None
