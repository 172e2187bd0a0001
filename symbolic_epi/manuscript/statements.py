"""A display or inline formula cut into statements: sides, with relations between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.vocabulary import alternatives
from symbolic_epi.syntax.tokens import MAX_DEPTH

EQUALS = ("=", ":=", "=:", r"\equiv", r"\triangleq", r"\doteq", "≡")
NEARLY = (r"\approx", r"\simeq", r"\cong", "≈")
BELOW = ("<", r"\lt", r"\le", r"\leq", r"\leqslant", r"\leqq", "≤")
ABOVE = (">", r"\gt", r"\ge", r"\geq", r"\geqslant", r"\geqq", "≥")
LIMITS = (r"\to", r"\rightarrow", r"\longrightarrow")
_OTHERS = (r"\in", r"\ne", r"\neq", r"\ll", r"\gg", r"\sim", r"\propto", r"\subset", "∈")
_RELATIONS = {*EQUALS, *NEARLY, *BELOW, *ABOVE, *LIMITS, *_OTHERS}
_OPERATORS = {"+", "-", "−", "–", "/", r"\times", r"\cdot"}
_GAPS = {"&", r"\quad", r"\qquad", r"\\"}
_STOPS = {",", ";", ":", ".", r"\forall", r"\therefore", r"\implies", r"\iff", r"\Rightarrow"}
_STOPS |= {r"\Leftrightarrow", r"\Longrightarrow", r"\Longleftrightarrow"}
_OPENING, _CLOSING = {"(", "[", r"\{"}, {")", "]", r"\}"}

_ATOM = re.compile(
    r"\\(?:begin|end)\{[^{}]*\}|\\\\\*?(?:\s*\[\s*-?[\d.]*\s*(?:[a-z]{2}|\\[a-z]+)\s*\])?"
    r"|(?P<blank>\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])(?:\s*\.)?|\\[,;:!>\s\[\]]|[~$]|\\hline\b)"
    r"|\\[A-Za-z]+|\\.|:\s*=|=:|\d+(?:[.,]\d+)+|\.\d+|\S"
)
_TEXT = re.compile(r"\\(?:text(?:rm|it|bf|normal)?|[mh]box|mathrm)")
_WORDS = re.compile(rf"\w[\s~:,]|[\s~]\w|\\ |^\W*(?:(?-i:{alternatives('joining')})|[a-z]{{4,}})?\W*$", re.I)
_MATRIX = re.compile(r"\\begin\{(?:\w*matrix\*?|array)\}")
_BARE_DERIVATIVE = re.compile(r"\\[dt]?frac\{[^A-Z]*d\W*\}\{[^A-Z]*d\W*t\}")
_IN_TERM = r"(?:[^-+=(]|\([^=()]*\))"
_MINUS_RATE = re.compile(rf"-{_IN_TERM}*?(?:\\dot|\\[dt]?frac\{{d{_IN_TERM}*?\{{d\s*t\}}|'){_IN_TERM}*=")
DOT_PRODUCT = re.compile(
    r"(?<!\\left)(?<!\\right)(?<=[\w})])\.(?=[A-Za-z(]|\\(?!q?quad|text|end|mbox|right)[A-Za-z])"
    r"|(?<=\s)\.(?=\s+[A-Z(](?![^\\]*=))"
)
"""A full stop that stands for times."""
_WITH_COLUMNS = re.compile(
    r"\\begin\{(?:array|tabular|alignedat|x*alignat|IEEEeqnarray\w*|\w*numcases|empheq)"
)


class Gap(IntEnum):
    """What stands between two parts of a row."""

    ALIGNMENT = 0
    SPACE = 1
    STOP = 2


class Atom(NamedTuple):
    """A character, command, brace group or matrix, and where it starts in the manuscript."""

    text: str
    start: int
    is_words: bool = False


@dataclass(frozen=True)
class Statement:
    sides: tuple[str, ...]
    relations: tuple[str, ...]
    starts: tuple[int, ...]
    """Of each side, with the relation before it."""
    block: range
    """The stretch of the display or inline formula that holds it."""
    is_display: bool
    doubt: str = ""

    @property
    def start(self) -> int:
        return self.starts[0]

    def start_of(self, side: str) -> int:
        """Where the side's row starts. The first two sides share a row."""
        n = self.sides.index(side)
        return self.starts[n if n > 1 else 0]

    def chains(self, relations: tuple[str, ...] = EQUALS) -> Iterator[tuple[str, ...]]:
        """The longest runs of sides that these relations join."""
        first = 0
        for n, relation in enumerate((*self.relations, "")):
            if relation not in relations:
                yield self.sides[first : n + 1]
                first = n + 1

    def __str__(self) -> str:
        parts = (part for pair in zip(self.sides, (*self.relations, ""), strict=True) for part in pair)
        text = " ".join(" ".join(parts).split())
        return text if len(text) <= 70 else f"{text[:67]}..."


@dataclass
class _Node:
    text: str
    start: int
    end: int
    children: list["_Node"] = field(default_factory=list)

    def has_statements(self) -> bool:
        """Whether a relation stands in it, other than in a subscript or superscript."""
        scripts = {id(b) for a, b in zip(self.children, self.children[1:], strict=False) if a.text in "_^"}
        return any(
            node.text in (*EQUALS, *NEARLY) or (id(node) not in scripts and node.has_statements())
            for node in self.children
        )


_NOTHING = _Node("", 0, 0)


def statements(text: str, block: range, is_display: bool) -> Iterator[Statement]:
    for row, doubt in _logical_rows(list(_atoms(_tree(text, block), text))):
        for atoms, is_unsure in _clauses(row):
            sides, relations, starts = _sides(atoms, text)
            unsure = "no operator joins the parts of the formula" if is_unsure else ""
            yield Statement(sides, relations, starts, block, is_display, doubt or unsure)


def _sides(atoms: list[Atom], text: str) -> tuple[tuple[str, ...], tuple[str, ...], tuple[int, ...]]:
    relations: list[str] = []
    sides, starts, depth = [""], [atoms[0].start], 0
    for atom in atoms:
        depth += (atom.text in _OPENING) - (atom.text in _CLOSING)
        if atom.text in _RELATIONS and depth <= 0:
            sides.append("")
            relations.append(atom.text)
            starts.append(atom.start)
            continue
        # A blank tells \beta 2 from \beta2, and ends the name of a command.
        before = text[atom.start - 1]
        is_apart = before.isspace() if atom.text[0].isdigit() else not before.isalnum()
        if is_apart and atom.text[0].isalnum() and sides[-1][-1:].isalnum():
            sides[-1] += " "
        sides[-1] += atom.text
    return tuple(side.strip() for side in sides), tuple(relations), tuple(starts)


def _tree(text: str, block: range) -> list[_Node]:
    """Braces and environments as nodes. What is never closed ends with the block."""
    path = [_Node("", block.start, block.stop)]
    for found in _ATOM.finditer(text, block.start, block.stop):
        token = r"\\" if found[0].startswith(r"\\") else found[0].replace(" ", "")
        if token == "}" or token.startswith(r"\end{"):
            if len(path) > 1:
                path.pop().end = found.end()
        elif not found["blank"]:
            is_open = token == "{" or token.startswith(r"\begin{")
            path[-1].children.append(_Node(token, found.start(), block.stop if is_open else found.end()))
            if is_open:
                path.append(path[-1].children[-1])
            if len(path) > MAX_DEPTH:
                raise InputError(f"braces nest deeper than {MAX_DEPTH}", remedy="Pair the braces.")
    return path[0].children


def _atoms(nodes: list[_Node], text: str) -> Iterator[Atom]:
    """With the environments that only arrange statements opened up, and their delimiters gone."""
    nodes = _without_remarks(nodes)
    padded = [_NOTHING, _NOTHING, *nodes, _NOTHING]
    is_taken = False
    for earlier, before, node, after in zip(padded, padded[1:], nodes, padded[3:], strict=False):
        is_script = before.text in ("_", "^")
        if is_taken:
            is_taken = False
        elif not is_script and (words := _words(node, after, text)) is not None:
            is_taken = True
            if words.strip():
                yield Atom(words, node.start, is_words=True)
        elif (node.text in _OPENING and _arranges(after, node)) or (
            node.text in _CLOSING and _arranges(before, earlier)
        ):
            continue
        elif node.text == "." and DOT_PRODUCT.match(text, node.start) and after is not _NOTHING:
            yield Atom(r"\cdot", node.start)
        elif node.text == "{" and not node.children:
            if is_script:
                yield Atom("{}", node.start)
        elif not is_script and _arranges(node, before):
            yield from _opened(node, before, text)
        else:
            yield Atom(text[node.start : node.end] if node.children else node.text, node.start)


def _without_remarks(nodes: list[_Node]) -> list[_Node]:
    """Without what is set over a relation, or under and over a brace."""
    dropped: set[int] = set()
    for n, node in enumerate(nodes):
        following = [other.text for other in nodes[n + 1 : n + 3]]
        if node.text == r"\overset" and any(other.has_statements() for other in nodes[n + 2 : n + 3]):
            dropped |= {n, n + 1}
        elif node.text in (r"\underbrace", r"\overbrace") and following[:1] == ["{"]:
            dropped |= {n, n + 2, n + 3} if following[1:] in (["_"], ["^"]) else {n}
    return [node for n, node in enumerate(nodes) if n not in dropped]


def _words(command: _Node, group: _Node, text: str) -> str | None:
    r"""The words of a \text{...}, unless it is something else or holds a name."""
    if not _TEXT.fullmatch(command.text) or group.text != "{":
        return None
    words = text[group.start + 1 : group.end - 1]
    is_name = words.strip("~ ") in ("d", "diag") or text[group.end : group.end + 1] in ("^", "_")
    return (
        words if _WORDS.search(words) and not is_name and not _is_set_upright(command.text, words) else None
    )


def _opened(node: _Node, before: _Node, text: str) -> Iterator[Atom]:
    inner = node.children
    if _WITH_COLUMNS.match(node.text):
        columns = [k for k, child in enumerate(inner) if child.text == "{"]
        is_optional = bool(inner) and inner[0].text == "["
        inner = inner[(columns[0] if columns and is_optional else 0) + 1 :]
    if "cases" in node.text and before.text in EQUALS:
        # In (M) = {S' = ...}, the name of the system is no left side.
        yield Atom("{}", node.start)
    edge = [] if node.text == "{" else [Atom(r"\\", node.start)]
    yield from (*edge, *_atoms(inner, text), *edge)


def _is_set_upright(command: str, content: str) -> bool:
    r"""Such as \mathrm{\mu S}, which is mathematics and no words."""
    return command == r"\mathrm" and bool(content.strip()) and not re.search(r"(?<![\\\w])[a-z]{2}", content)


def _arranges(node: _Node, before: _Node) -> bool:
    if "cases" in node.text and before.text in EQUALS:
        return any(child.text in (r"\dot", r"\frac", r"\dfrac", "'") for child in node.children[:2])
    is_environment = node.text.startswith(r"\begin") and not _MATRIX.match(node.text)
    return is_environment or node.has_statements()


def _logical_rows(atoms: list[Atom]) -> list[tuple[list[Atom], str]]:
    """Rows, each joined with those that continue it, and any doubt about that."""
    lines: list[list[Atom]] = [[]]
    for atom in atoms:
        if atom.text == r"\\":
            lines.append([])
        lines[-1].append(atom)
    rows: list[tuple[list[Atom], str]] = []
    last = ""
    for line in lines:
        signs = [atom.text for atom in line if atom.text not in _GAPS]
        if not signs:
            continue
        if rows and _continues(signs, last):
            if _is_open(last) and signs[0] == last:
                # Some repeat the operator on both sides of a break.
                line.remove(next(atom for atom in line if atom.text == last))
            is_bracketed = sum((a.text in _OPENING) - (a.text in _CLOSING) for a in rows[-1][0]) > 0
            is_unsure = _is_negative_side(signs, last) and not is_bracketed
            doubt = "a row may not continue the last" if is_unsure else ""
            rows[-1] = (rows[-1][0] + line, rows[-1][1] or doubt)
        else:
            rows.append((line, ""))
        last = signs[-1]
    return rows


def _is_open(sign: str) -> bool:
    return sign in _OPERATORS or sign in _RELATIONS


def _is_negative_side(signs: list[str], last: str) -> bool:
    """Whether the line looks like an equation of its own that starts with a minus."""
    return signs[0] == "-" and not _is_open(last) and "=" in takewhile(lambda sign: sign not in ",;", signs)


def _continues(signs: list[str], last: str) -> bool:
    if _is_negative_side(signs, last) and (last in ("0", ",", ";", ".") or _MINUS_RATE.match("".join(signs))):
        return False
    return _is_open(last) or _is_open(signs[0]) or not any(sign in _RELATIONS for sign in signs[1:])


def _chunks(row: list[Atom]) -> list[tuple[Gap, list[Atom]]]:
    """The row cut at gaps, words and punctuation, with the widest of these before each part."""
    chunks: list[tuple[Gap, list[Atom]]] = [(Gap.STOP, [])]
    depth, before = 0, ""
    for atom in row:
        depth += (atom.text in _OPENING) - (atom.text in _CLOSING)
        # Words after an operator are a term, which cannot be read.
        is_stop = (atom.is_words and before not in _OPERATORS) or atom.text in _STOPS
        if depth <= 0 and (is_stop or atom.text in _GAPS) and before not in ("_", "^"):
            gap = Gap.STOP if is_stop else Gap.ALIGNMENT if atom.text == "&" else Gap.SPACE
            chunks.append((gap if chunks[-1][1] else max(gap, chunks.pop()[0]), []))
        elif atom.text not in _GAPS:
            chunks[-1][1].append(atom._replace(text=rf"\text{{{atom.text}}}") if atom.is_words else atom)
        before = atom.text
    return [chunk for chunk in chunks if chunk[1]]


def _clauses(row: list[Atom]) -> list[tuple[list[Atom], bool]]:
    """The statements that stand side by side in a row, and whether a bare gap was bridged in each."""
    chunks = _chunks(row)
    clauses: list[tuple[list[Atom], bool]] = []
    for n, (gap, atoms) in enumerate(chunks):
        first, last = atoms[0].text, clauses[-1][0][-1].text if clauses else ""
        following = chunks[n + 1][1][0].text if n + 1 < len(chunks) else ""
        is_whole = following in _RELATIONS or any(atom.text in _RELATIONS for atom in atoms)
        is_number = re.fullmatch(r"\([\d.]+[a-z]?\)", "".join(atom.text for atom in atoms))
        if clauses and (_is_open(first) or _is_open(last) or _is_operator(clauses[-1][0])):
            clauses[-1][0].extend(atoms)
        elif clauses and not (gap is Gap.STOP or is_whole or is_number or _is_remark(atoms)):
            clauses[-1] = (clauses[-1][0] + atoms, clauses[-1][1] or gap is Gap.SPACE)
        else:
            clauses.append((atoms, False))
    return clauses


def _is_operator(atoms: list[Atom]) -> bool:
    """Whether it is d/dt alone, which an alignment mark may part from its state."""
    return bool(_BARE_DERIVATIVE.fullmatch("".join(atom.text for atom in atoms)))


def _is_remark(atoms: list[Atom]) -> bool:
    """Such as (t > 0) after an equation."""
    return atoms[0].text == "(" and any(atom.text in _RELATIONS for atom in atoms)
