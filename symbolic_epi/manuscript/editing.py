"""Changing a printed formula while keeping as much of the author's text as possible."""

import re
from collections.abc import Iterator, Mapping

import sympy as sp

from symbolic_epi.manuscript.cells import GROUP, matrix_in, tuple_in
from symbolic_epi.manuscript.spellings import OwnNotation
from symbolic_epi.manuscript.statements import EQUALS, Statement

MAX_GROUPS, MAX_SUMS = 30, 4
MAX_LENGTH = 80
"""A longer formula is no help to paste."""
_BODY = re.compile(rf"(\\begin\{{(?:array\}}(?:\[\w\])?\s*{GROUP}|[^{{}}]*\}})).*(\\end\{{)", re.DOTALL)
_BRACKETS = re.compile(r"([^(\[]*)([(\[].*)([)\]][^)\]]*)", re.DOTALL)


def cells_of(side: str) -> list[str]:
    """Of a matrix row by row, or of a tuple. Any other side is its own one cell."""
    matrix = matrix_in(side)
    if matrix is None:
        return tuple_in(side)[1] or [side]
    width = max(map(len, matrix.rows))
    return [cell or "0" for row in matrix.rows for cell in (*row, *[""] * (width - len(row)))]


def with_cells(side: str, new: Mapping[int, str]) -> str:
    """`new` has the cells by their index in `cells_of`."""
    cells = [new.get(n, cell) for n, cell in enumerate(cells_of(side))]
    if matrix := matrix_in(side):
        width = len(cells) // len(matrix.rows)
        body = " \\\\\n".join(" & ".join(cells[n : n + width]) for n in range(0, len(cells), width))
        side = _BODY.sub(lambda found: f"{found[1]}\n{body}\n{found[2]}", side)
        is_bracketed = re.search(r"[)\]]$", side)
    elif len(cells) > 1 and (parts := _BRACKETS.fullmatch(side)):
        side = f"{parts[1]}{parts[2][0]}{', '.join(cells)}{parts[3]}"
        is_bracketed = re.search(r"\\[dt]?frac", side)
    else:
        return ", ".join(map(_with_tall_brackets, cells))
    # A statement has lost the sizes of its outer brackets.
    return _BRACKETS.sub(r"\1\\left\2\\right\3", side) if is_bracketed else side


def _with_tall_brackets(tex: str) -> str:
    for span in _groups(tex):
        before, inner, after = tex[: span.start], tex[span.start : span.stop], tex[span.stop :]
        is_plain = (
            before.endswith("(") and after.startswith(")") and not re.search(r"\\[bB]ig\w*\s*\($", before)
        )
        if is_plain and re.search(r"\\[dt]?frac", inner):
            return _with_tall_brackets(rf"{before[:-1]}\left({inner}\right{after}")
    return tex


def left_of(statement: Statement, n: int) -> str:
    """What stands before a side: the name that opens its chain, and the relation. A table has neither."""
    sides, relations = statement.sides, statement.relations
    if n == 0 or statement.starts[0] == statement.starts[1]:
        return ""
    is_named = n == 1 or set(relations[: n - 1]) <= set(EQUALS)
    return f"{sides[0]} {relations[n - 1]} " if is_named else f"{relations[n - 1]} "


def cell_label(side: str, position: int) -> str:
    """Where the reader finds the cell."""
    count, matrix = len(cells_of(side)), matrix_in(side)
    if matrix and 1 < len(matrix.rows) < count:
        row, column = divmod(position, count // len(matrix.rows))
        return f"({row + 1}, {column + 1})"
    return str(position + 1) if count > 1 else ""


def sign_changes(formula: sp.Expr) -> Iterator[sp.Expr]:
    """The formula with the sign of one term changed."""
    for total in [part for part in sp.preorder_traversal(formula) if part.is_Add][:MAX_SUMS]:
        yield from (formula.xreplace({total: total - 2 * term}) for term in total.args)


def edited(cell: str, formula: sp.Expr, write: OwnNotation) -> str:
    """LaTeX for the formula: the cell with one bracket changed where that gives it, and else all new."""
    parser = write.parser
    printed = parser.formula(cell).value
    for span in sorted(_groups(cell), key=len)[:MAX_GROUPS] if formula != 0 else ():
        text = cell[span.start : span.stop]
        if printed != 0 and (old := parser.value(text)) is not None:
            for edit in _edits(text, old, printed, formula, write):
                whole = cell[: span.start] + edit + cell[span.stop :]
                is_signed_below = (
                    span.start > 1 and cell[span.start - 2 : span.start] == "}{" and edit.startswith("-")
                )
                if parser.value(whole) == formula and not is_signed_below:
                    return whole
    return write(formula, like=cell)


def _groups(cell: str) -> Iterator[range]:
    """What stands within each pair of brackets or braces, and the whole."""
    starts: list[int] = []
    for found in re.finditer(r"(?:\\right\s*)?[)\]]|\\.|[(\[{}]", cell):
        if found[0] in ("(", "[", "{"):
            starts.append(found.end())
        elif found[0][-1] in ")]}" and found[0] != r"\}" and starts:
            yield range(starts.pop(), found.start())
    yield range(len(cell))


def _edits(text: str, old: sp.Expr, printed: sp.Expr, formula: sp.Expr, write: OwnNotation) -> Iterator[str]:
    """Other texts for one group of the printed formula, of which one may turn it into the new formula."""
    for new in (part for part in sp.preorder_traversal(formula) if part.is_Add):
        if set(sp.Add.make_args(old)) < set(new.args):
            yield " ".join(
                [text.rstrip(), *(_signed(t, write) for t in sp.ordered(sp.Add.make_args(new - old)))]
            )
        elif old.is_Add and new != old:
            yield write(new, like=text)
    if not old.is_Add:
        # The group may stand above or below the bar, and under a root.
        for power in (1, -1, 2, -2):
            factor = formula**power / printed**power
            # A number is not written behind the letters.
            is_appended = _is_whole(factor) and factor.as_coeff_Mul()[0] == 1
            if is_appended and not old.has(factor):
                yield (
                    f"{text.rstrip()} ({write(factor)})"
                    if factor.is_Add
                    else f"{text.rstrip()} {write(factor)}"
                )
            # A wrong number is taken out where it stands, and not offset elsewhere.
            is_offset = factor.is_number and printed.as_coeff_Mul()[0] != 1 and old.as_coeff_Mul()[0] == 1
            if _is_whole(old * factor) and not is_offset:
                yield write(old * factor, like=text)


def _signed(term: sp.Expr, write: OwnNotation) -> str:
    return f"- {write(-term)}" if term.could_extract_minus_sign() else f"+ {write(term)}"


def _is_whole(formula: sp.Expr) -> bool:
    """Whether it has no fraction bar and no root."""
    return formula.as_numer_denom()[1] == 1 and all(power.exp.is_Integer for power in formula.atoms(sp.Pow))
