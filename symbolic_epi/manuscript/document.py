"""A manuscript in any format: its tree, its statements, and the words and headings around each."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.frontends.files import Files
from symbolic_epi.manuscript.frontends.lines import NOTE, Place
from symbolic_epi.manuscript.frontends.macros import expanded
from symbolic_epi.manuscript.names import head
from symbolic_epi.manuscript.numerals import Numerals
from symbolic_epi.manuscript.statements import Statement, statements
from symbolic_epi.manuscript.tree import Node, brace_end, parse
from symbolic_epi.manuscript.vocabulary import alternatives
from symbolic_epi.model.values import at, suggestion
from symbolic_epi.syntax.tokens import MAX_LENGTH

MAX_STATEMENTS, MAX_CHAIN = 20_000, 12
T = TypeVar("T")
REACH = 600
"""How many characters of prose are searched for the words that introduce a formula."""
COMMENTS = ("system", "main", "infected", "assume", "ignore")

_SYNONYMS = {
    r"\(": " $",
    r"\)": "$ ",
    r"\langle": "(",
    r"\rangle": ")",
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\lbrace": r"\{",
    r"\rbrace": r"\}",
}
_FULL_STOP = re.compile(
    r"(?<!\bal)(?<!\b[Ee]q)(?<!\b[Ee]qs)(?<!\b[Ff]ig)(?<!\b[ie]\.[eg])(?<!\.)[.!?](?=[\s$*]|\\(?:end|\]))"
    r"|\\item\b|\\(?:begin|end)\{frame\}"
    r"|(?:\n\n|\\par\b|\x01(?:\$\$|\\\])?)\s*(?=[A-ZÀ-Ý][a-zà-ÿ]*[ ,]\s*[a-z$\\(])"
    rf"|\x01(?:\$\$|\\\])?\s*(?=[A-Z])(?=(?i:{alternatives('naming')}))"
)
_SPACE = r"(?:\s|~|\\[,;: ]|\\q?quad|\\(?:l?eqno|[lc]?dots)|\.{2,}|…)"
_NUMBER = r"\((?:[1-9]\d?(?:\.\d\d?){0,2}\.?[a-z]?)\)"
_TYPED_NUMBER = re.compile(
    rf"{_SPACE}{{1,60}}+(?:{_NUMBER}|\\(?:text|mbox|mathrm)\{{\s*{_NUMBER}\s*\}}|\\left{_NUMBER[:-2]}\\right\))"
    r"(?=[\s,.]*(?:$|\\\\|\\end))|\\l?eqno.*|\\ensuremath"
)


class Definition(NamedTuple):
    """A statement that equates a name, or a function of names, with a formula."""

    written: str
    arguments: tuple[str, ...]
    formula: str
    statement: Statement


class Note(NamedTuple):
    """A label, or one of the author's `COMMENTS` to this program."""

    offset: int
    key: str
    value: str


class Document:
    """`text` is TeX with its macros expanded. Nodes and statements refer to it by offsets."""

    def __init__(self, path: Path) -> None:
        files = Files(path)
        self.notices, self.missing = files.notices, files.missing
        self.notes: list[Note] = []
        self._starts, self._places = [0], [Place(path.name, 1)]
        text = self._joined_tokens(files)
        title = re.search(r"\\title\s*(?:\[[^\]]{0,200}\])?\{", text)
        self.title = prose(text[title.end() : brace_end(text, title.end())]) if title else ""
        preamble = max(text.find(r"\begin{document}"), 0)
        self.text = " " * preamble + text[preamble:]
        self.tree = parse(self.text)
        self.formulas = limited(self.tree.walk("display", "inline"), MAX_STATEMENTS, "formulas")
        self.numbered_text = self.text
        """The same, with the equation numbers that were typed by hand."""
        self.text = _replaced(self.text, self.formulas, lambda tex: _TYPED_NUMBER.sub(_blank, tex))
        self._headings = [0, *(section.start for section in self.tree.walk("section")), len(self.text)]
        self.ignored = self._ignored()
        self.statements = limited(self._statements(), MAX_STATEMENTS, "formulas")
        self.asides: set[Statement] = set()
        """The formulas that define their name only in their own sentence. A review finds them."""

    @cached_property
    def definitions(self) -> dict[str, list[Definition]]:
        """By name, in order. In a chain such as a = b + c = d, each other side is a formula for a."""
        found: dict[str, list[Definition]] = {}
        for statement in self.statements:
            for sides in statement.chains():
                # A name on the right is being defined only if the left is no name, as in S + I = N.
                ends = [n for n in dict.fromkeys((0, len(sides) - 1)) if len(sides) > 1 and head(sides[n])]
                for n in ends[: 1 if len(sides) == 2 else 2]:
                    name, arguments = head(sides[n]) or ("", ())
                    formulas = [side for k, side in enumerate(sides[:MAX_CHAIN]) if k != n and side]
                    found.setdefault(name, []).extend(
                        Definition(sides[n], arguments, formula, statement) for formula in formulas
                    )
        return found

    @cached_property
    def numerals(self) -> Numerals:
        tables = (self.words(table.span) for table in self.tree.walk("table"))
        values = (s.sides[-1] for s in self.statements if s.relations and "(" not in s.sides[-1])
        return Numerals(" ".join([*tables, *values]))

    def place(self, offset: int) -> Place:
        return replace(self._places[bisect_right(self._starts, offset) - 1], offset=offset)

    @property
    def files(self) -> set[str]:
        return {place.file for place in self._places}

    def where(self, statement: Statement) -> str:
        return str(self.place(statement.start))

    def words(self, stretch: range) -> str:
        return self.text[stretch.start : stretch.stop]

    def section(self, offset: int) -> range:
        """From the heading before to the heading after."""
        n = min(bisect_right(self._headings, offset), len(self._headings) - 1)
        return range(self._headings[n - 1], self._headings[n])

    def sections(self, offset: int) -> list[Node]:
        """Those that hold the offset, the innermost first."""
        return [node for node in reversed(self.tree.path(offset)) if node.kind in ("section", "document")]

    def headings(self, offset: int) -> list[str]:
        return [section.title for section in self.sections(offset)]

    def paragraph(self, offset: int) -> range:
        return next((n.span for n in self.tree.path(offset) if n.kind == "paragraph"), self.section(offset))

    def sentence(self, statement: Statement, before: int = 0) -> range:
        """With so many sentences `before` it, as far as they are in its section."""
        n = bisect_right(self._stops, statement.start)
        start = max(self._stops[max(n - 1 - before, 0)], self.section(statement.start).start)
        stop = self._stops[min(n, len(self._stops) - 1)]
        reach = REACH * (1 + before)
        return range(
            max(start, statement.block.start - 4 * reach), min(stop, statement.block.stop + 2 * reach)
        )

    def lead(self, statement: Statement, before: int = 0) -> str:
        """The sentence up to the statement."""
        return self.text[self.sentence(statement, before).start : statement.start]

    def surroundings(self, statement: Statement, before: int = 0) -> str:
        """The nearest heading, and the sentence."""
        return f"{self.headings(statement.start)[0]}. {self.words(self.sentence(statement, before))}"

    def within(self, stretch: range) -> list[Statement]:
        low, high = (
            bisect_left(self.statements, end, key=lambda s: s.start) for end in (stretch.start, stretch.stop)
        )
        return self.statements[low:high]

    def comments(self, key: str, offset: int) -> list[Note]:
        """The author's comments that are in force: each lasts to the end of its section."""
        notes = (note for note in self.notes if note.key == key and note.offset <= offset)
        return [note for note in notes if offset in self.sections(note.offset)[0].span]

    def _joined_tokens(self, files: Files) -> str:
        parts, length = [" "], 1
        for token, place in expanded(files):
            if place != self._places[-1]:
                self._starts.append(length)
                self._places.append(place)
            if token.startswith(NOTE):
                self._note(length, token[1:], place)
                continue
            token = _SYNONYMS.get(token, token.replace("\x01", " "))
            # After an expansion, \beta and S may be neighbours.
            if token[0].isalpha() and parts[-1][0] == "\\" and parts[-1][-1].isalpha():
                token = f" {token}"
            # A formula that only defined a macro is empty now, and opens no display.
            if token[0] == "$" == parts[-1][-1]:
                token = f" {token}"
            parts.append(token)
            length += len(token)
        return "".join(parts)

    def _note(self, offset: int, text: str, place: Place) -> None:
        key, _, value = text.partition(" ")
        if key not in (*COMMENTS, "label"):
            raise InputError(
                f"unknown comment {key!r}", str(place), suggestion(key, [*COMMENTS, "off", "on"])
            )
        self.notes.append(Note(offset, key, value.strip()))

    def _ignored(self) -> list[Node]:
        """For each comment `ignore`: the formulas of its own line, or else of the next line that has any."""
        found: list[Node] = []
        for note in (note for note in self.notes if note.key == "ignore"):
            later = [node for node in self.formulas if node.stop > note.offset]
            if later:
                place = self.place(later[0].start)
                found += [node for node in later if self.place(node.start) == place]
        return found

    @cached_property
    def _stops(self) -> list[int]:
        """Where sentences start. Of a formula, only a full stop at its end counts."""

        def masked(tex: str) -> str:
            is_stopped = re.search(
                r"(?<!\\right)\.(?:[\s&}]|\\\\|\\end\{[^{}]*\}|\\right\s*\.|\\q?quad)*$", tex[-200:]
            )
            return " " * (len(tex) - 2) + (". " if is_stopped else " \x01")[-len(tex) :]

        displays = [node for node in self.formulas if node.kind == "display" and node.span]
        inline = [node for node in self.formulas if node.kind == "inline"]
        text = _replaced(self.text, inline, lambda tex: re.sub(r"(?s)[^.]|\.(?!$)", "x", tex))
        stops = (stop.end() for stop in _FULL_STOP.finditer(_replaced(text, displays, masked)))
        return sorted({*self._headings, *stops})

    def _statements(self) -> Iterator[Statement]:
        ignored = set(self.ignored)
        for block, is_display in _joined(self.text, [node for node in self.formulas if node not in ignored]):
            with at(str(self.place(block.start))):
                if len(block) > MAX_LENGTH:
                    raise InputError(f"a display has over {MAX_LENGTH} characters", remedy="Split it.")
                found = list(statements(self.text, block, is_display))
            yield from found


def limited(items: Iterable[T], limit: int, what: str) -> list[T]:
    if len(found := list(islice(items, limit + 1))) > limit:
        remedy = "Hide a part between the lines `% symbolic-epi: off` and `% symbolic-epi: on`."
        raise InputError(f"the manuscript has over {limit} {what}", remedy=remedy)
    return found


def prose(tex: str) -> str:
    """Typeset words as plain text."""
    tex = re.sub(r"\\(?:cite\w*|(?:eq|c|C)?ref|footnote|thanks|rowcolor)(?:\[[^\]]*\])*\{[^{}]*\}", "", tex)
    tex = re.sub(
        r"\\(?:text\w*|math\w*|ensuremath|emph|mbox|bf|it|rm|\w*rule|hline|centering)\b|(?<!\\)[{}$]", "", tex
    )
    return " ".join(re.sub(r"\\(?=[%&_#$A-Za-z])", "", re.sub(r"~|\\[\\,;! ]", " ", tex)).split())


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _replaced(text: str, nodes: list[Node], change: Callable[[str], str]) -> str:
    """The text with the nodes' stretches changed into others of the same length."""
    parts, position = [], 0
    for node in nodes:
        parts += [text[position : node.start], change(text[node.start : node.stop])]
        position = node.stop
    return "".join([*parts, text[position:]])


def _joined(text: str, formulas: list[Node]) -> list[tuple[range, bool]]:
    """Each formula's stretch, and whether it is displayed. It may run on in prose, as in `$a$ = 0.5`."""
    found: list[tuple[range, bool]] = []
    value = re.compile(r"\$\s*=\s*\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?(?:/\d[\d.]*\d|/\d)?")
    for node in formulas:
        block, is_display = node.span, node.kind == "display"
        if found and found[-1][1] == is_display and _goes_on(text, found[-1][0], block, is_display):
            block = range(found.pop()[0].start, block.stop)
        if not is_display and (number := value.match(text, block.stop)):
            block = range(block.start, number.end())
        found.append((block, is_display))
    return found


def _goes_on(text: str, last: range, block: range, is_display: bool) -> bool:
    """Whether the block is more of the last formula."""
    gap, own = text[last.stop : block.start], text[block.start : block.stop]
    if not is_display and re.fullmatch(r"\$?\s*[=+/]\s*\$", gap):
        return True
    if not is_display and re.fullmatch(r"\$\s*&\s*\$", gap):
        # A table may set the sides and the sign in cells of their own.
        return own.lstrip().startswith("=") or text[last.start : last.stop].rstrip().endswith("=")
    if not re.fullmatch(r"(?:[\s$]|\\[\[\]])*" if is_display else r"\$?\s*\$", gap):
        return False
    if sign := re.match(r"(?:\\begin\{[^{}]*\}|[\s&{}]|\\q?quad)*(?:[-+=]|\\times|\\cdot)", own):
        return not ("=" in own and sign[0].endswith("-"))
    before = text[last.start : last.stop].rstrip()
    is_factor = not is_display and "=" in before and "\n\n" not in gap
    return "=" not in own and (is_factor or before.endswith(("+", "-", "=")))
