"""Matrices, tuples and tables cut into their cells, and the numbers that cells hold."""

import re
from contextlib import suppress
from typing import NamedTuple

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.model.validation import MAX_STATES
from symbolic_epi.notation.plain import plain
from symbolic_epi.syntax.formula import parse_formula
from symbolic_epi.syntax.numbers import printed_number

MAX_CELL = 200
GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"

_SIGN = re.compile(r"\\\\\*?(?:\s*\[[-\d. ]*[a-z]{2}\])?|\\[A-Za-z]+|\\.|[^\w\s]")
_MATRIX = re.compile(
    r"(?P<factor>.*?)[(\[]?[\s{]{0,9}\\begin\{(?P<kind>array|[pbB]?(?:small)?matrix\*?)\}(?P<body>.*)"
    r"\\end\{[^{}]*\}[\s}]*[)\]]?",
    re.DOTALL,
)
_DIAGONAL = re.compile(r"(?:\\\w+\s*\{\s*diag\s*\}|\\?diag)\s*(?:\(|\\\{)(?P<cells>.*)(?:\)|\\\})", re.DOTALL)
_ENVIRONMENT = re.compile(
    r"((?:[(\[][\s{]{0,9})?\\begin\{(?:array|[pbB]?(?:small)?matrix\*?)\}.*?\\end\{[^{}]*\}(?:[\s}]{0,9}[)\]])?)",
    re.DOTALL,
)
_TUPLE = re.compile(
    r"(?P<label>[^(\[]{0,40}?)(?:[(\[]|\\\{)(?P<cells>.*)(?:[)\]]|\\\})(?:\^\{?(?:\\!)?\s*(?:T|t|\\top|\\mathrm\{T\})\s*\}?)?",
    re.DOTALL,
)
_RULES = re.compile(
    r"\\(?:(?:top|mid|bottom)rule|hline|end(?:first)?head|end(?:last)?foot|centering|addlinespace)\b"
    rf"|\\(?:cline|cmidrule|rowcolor|caption)(?:\[[^\]]{{0,99}}\]|\([a-z]*\))?{GROUP}"
)
_TIMES, _TEN = r"(?:\\times|\\cdot|×|\*)", r"10\^(?:\d|\{[-+−]?\d+\})"
_DIGITS = rf"(?:{_TEN}|\d+(?:(?:[.,]|\{{,\}})\d+)*(?:[eE][-+]?\d+)?|\.\d+)"
_PRODUCT = rf"{_DIGITS}(?:{_TIMES}{_DIGITS})*"
_NUMBER = re.compile(
    rf"[-+−]?(?:\\[dt]?frac\{{{_PRODUCT}\}}\{{{_PRODUCT}\}}|{_PRODUCT}(?:/{_DIGITS}|/\({_PRODUCT}\))?)"
)
_UNIT = re.compile(r"(?:/|per|\\text|\\mathrm|[{}()]|day|year|yr|week|month|person|people|s|\^\{?-1)*")


class Matrix(NamedTuple):
    factor: str
    rows: list[list[str]]


def cells(text: str, separator: str) -> list[str]:
    """The text cut where the separator stands outside braces; a comma or a plus, outside brackets too."""
    opening = {"{", r"\begin"} | ({"(", "[", r"\{"} if separator in ",+" else set())
    closing = {"}", r"\end"} | ({")", "]", r"\}"} if separator in ",+" else set())
    parts, depth, start = [], 0, 0
    for found in _SIGN.finditer(text):
        depth += (found[0] in opening) - (found[0] in closing)
        if found[0].startswith(separator) and depth <= 0:
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:])]


def grid(body: str) -> list[list[str]]:
    return [cells(row, "&") for row in cells(body, r"\\") if row]


def matrix_in(side: str) -> Matrix | None:
    """The matrix that is the whole side, but for a factor before it."""
    if diagonal := _DIAGONAL.fullmatch(side):
        entries = cells(diagonal["cells"], ",")
        if 1 < len(entries) <= MAX_STATES and "dots" not in side:
            return Matrix(
                "", [[e if i == j else "0" for j in range(len(entries))] for i, e in enumerate(entries)]
            )
    found = _MATRIX.fullmatch(side) if side.count(r"\begin") == 1 else None
    if found is None:
        return None
    body = found["body"].replace(r"\hline", " ").strip()
    if found["kind"] == "array" or found["kind"].endswith("*"):
        body = re.sub(rf"^(?:\[[a-z]\])?\s*(?:{GROUP})?", "", body, count=1)
    return Matrix(found["factor"].strip(), rows) if (rows := grid(body)) else None


def matrix_factors(side: str) -> list[str | list[list[str]]]:
    """A product of scalars and matrices that ends in a matrix, as its factors; else nothing."""
    if _DIAGONAL.fullmatch(side) and (diagonal := matrix_in(side)):
        return [diagonal.rows]
    *parts, rest = _ENVIRONMENT.split(side)
    # What follows may only say where the matrix is taken.
    if not parts or not re.fullmatch(rf"\s*(?:(?:\||\\r?vert)?\s*_\s*(?:{GROUP}|\w))?\s*", rest):
        return []
    factors: list[str | list[list[str]]] = []
    for before, environment in zip(parts[::2], parts[1::2], strict=True):
        scalar = re.sub(r"^(?:\\cdot|\\times|[.*])|(?:\\cdot|\\times)$", "", before.strip()).strip()
        matrix, is_sum = (
            matrix_in(environment),
            len(cells(scalar.removeprefix("-").replace("-", "+"), "+")) > 1,
        )
        if matrix is None or is_sum or (factors and scalar.startswith("-")):
            return []
        factors += [scalar, matrix.rows] if scalar else [matrix.rows]
    return factors


def tuple_in(side: str) -> tuple[str, list[str]]:
    """The label and the entries of E_0 (a, b, c), or of a vector. There are no entries in anything else."""
    if matrix := matrix_in(side):
        entries = [entry for row in matrix.rows for entry in row]
        is_vector = 1 in (len(matrix.rows), len(matrix.rows[0])) and len(entries) > 1 and not matrix.factor
        return "", entries if is_vector else []
    if re.search(r"(?<!\\);", side):
        # Where semicolons part the entries, commas are decimal.
        side = re.sub(r"(?<!\\);", ",", re.sub(r"(?<=\d),(?=\d)", "{,}", side))
    found = _TUPLE.fullmatch(side) if "," in side and len(cells(side, ",")) == 1 else None
    entries = cells(found["cells"], ",") if found else []
    return (
        (found["label"].strip(), entries)
        if found and 1 < len(entries) <= MAX_STATES and all(entries)
        else ("", [])
    )


def table_rows(table: str) -> list[tuple[int, list[str]]]:
    """The cells of each row of a tabular environment, and where in it the row starts."""
    table = _RULES.sub(lambda rule: " " * len(rule[0]), table)
    opening = re.match(rf"\\begin\{{[^{{}}]*\}}\s*(?:\[\w?\])?(?:\s*{GROUP}){{0,2}}", table)
    position, rows = opening.end() if opening else 0, []
    for row in filter(None, cells(re.sub(r"\\end\{[^{}]*\}$", "", table[position:]), r"\\")):
        position = table.index(row, position)
        rows.append((position, cells(row, "&")))
        position += len(row)
    return rows


def symbol_in(cell: str) -> str:
    """The mathematics in a cell that holds one symbol, and perhaps words or a unit beside it."""
    formulas = re.findall(r"\$([^$]*)\$|\\\((.*?)\\\)", cell[:MAX_CELL])
    return "".join(formulas[0]) if len(formulas) == 1 else "" if formulas else cell


def number_in(text: str) -> str | None:
    """The number that the text prints, without its unit. A range or a remark is no number."""
    if len(text) > MAX_CELL:
        return None
    text = re.sub(r"\\cite\w*\{[^{}]*\}|[\s$~]|\\[,;! ()]|\\(?:left|right|ensuremath)", "", text)
    found = _NUMBER.match(text)
    return found[0] if found and _UNIT.fullmatch(text, found.end()) else None


def value_in(text: str) -> sp.Expr | None:
    with suppress(InputError):
        if (number := number_in(text)) is not None:
            printed = printed_number(number)
            return parse_formula(f"${number}$", {}) if printed is None else printed.real
    return None


def has_name(text: str) -> bool:
    """Whether it is more than arithmetic with numbers."""
    return bool(re.search(r"[^\W\d]", re.sub(r"\\(?:[dt]?frac|sqrt|left|right|cdot|times)", "", text)))


def as_printed(text: str) -> str:
    """The number as a claim takes it, with its digits."""
    number = number_in(text) or ""
    if printed_number(number) is None:
        return plain(parse_formula(f"${number}$", {}))
    return f"${number}$" if "\\" in number or "{" in number else number
