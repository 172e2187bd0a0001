"""Markdown, Quarto and R Markdown as TeX, line for line. Code is left out, and never run."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from symbolic_epi.manuscript.frontends.lines import COMMENT, NOTE, Line

HEADINGS = ("section", "subsection", "subsubsection", "paragraph", "paragraph", "paragraph")
_FENCE = re.compile(r"[\s>]*(`{3,}|~{3,})\s*([^`]*)")
_RULE = re.compile(r"\s*\|?(?:\s*:?-{2,}:?\s*\|)+(?:\s*:?-{2,}:?)?\s*")
_COLUMNS = re.compile(r"\s*-{3,}(?: +-{3,})+\s*")
_THEOREM = re.compile(r":{3,}\s*\{?\s*[.#]?([A-Za-z]+)[^{}]*\}?\s*:*")
_DISPLAY_EDGE = re.compile(r"\$\$|\\(?:begin|end)\{(?!div|tabular)")
_UNPRINTED = re.compile(
    r"`[^`]*`|!\[[^\]]*\]\([^()]*\)|(?<=\])\([a-z]+://[^()]*\)|</?(?:br|b|i|p|div|span|center)\b[^<>$]*>"
)


def markdown_lines(text: str) -> Iterator[Line]:
    return as_tex(enumerate(text.split("\n"), start=1))


def as_tex(lines: Iterable[Line]) -> Iterator[Line]:
    shown = _without_comments(_without_code(_without_front_matter(list(lines))))
    depth, is_display = 0, False
    divisions: list[str] = []
    for number, line in _with_tables(_with_underlined_headings(list(shown))):
        if line.startswith(NOTE):
            yield number, line
            continue
        line = re.sub(r"\(\\#(eq:[\w:-]+)\)|(?<=\$)\s*\{#(eq[\w:-]+)\}", r"\\label{\1\2}", line)
        line = re.sub(r"\\@ref\(([\w:-]+)\)|@(eq-[\w-]+)", r"\\eqref{\1\2}", re.sub(r"^(?:\s*>)+ ", "", line))
        line = re.sub(r"(?<!\\)%.*", "", line) if is_display or depth else _prose(line, divisions)
        for edge in _DISPLAY_EDGE.findall(line):
            is_display ^= edge == "$$"
            depth = max(depth + edge.count("begin") - edge.count("end"), 0)
        yield number, line + "\n"


def _prose(line: str, divisions: list[str]) -> str:
    """`divisions` are the fenced blocks that are open, such as a theorem."""
    if opening := _THEOREM.fullmatch(line.strip()):
        divisions.append(opening[1])
        return rf"\begin{{div{opening[1]}}}"
    if re.fullmatch(r"\s*:{3,}\s*", line):
        return rf"\end{{div{divisions.pop()}}}" if divisions else ""
    if re.fullmatch(r"\s*(?:-{3,}|\*{3,})\s*", line):
        return ""
    # Pandoc writes a cross-reference as a label between escaped brackets.
    line = re.sub(r"\\\[([a-z]{2,}[:.][\w:.\\-]+)\\\]", r"\\ref{\1}", line)
    line = _UNPRINTED.sub(" ", re.sub(r"\$`|`\$", "$", line))
    if heading := re.fullmatch(r"(#{1,6})\s+(.*)", line):
        title = re.sub(r"(?<=\s)\{[-#.][^{}]*\}\s*$", "", heading[2]).rstrip("# ")
        return rf"\{HEADINGS[len(heading[1]) - 1]}{{{title}}}"
    line = re.sub(r"(?<![{^*])\*\*(?=[^\W\d_])([^*]{1,200})\*\*", r"\\textbf{\1}", line)
    # A line of a formula may start with a sign too, and then it closes one more $ than it opens.
    is_whole = line.replace("$$", "").count("$") % 2 == 0 and ("$" in line or "\\" not in line)
    return (
        re.sub(r"^\s*(?:[-*+]|\d+\.)\s+(?=\$|\\textbf|[^\W\d_]{3})", r"\\item ", line) if is_whole else line
    )


def _without_front_matter(lines: list[Line]) -> list[Line]:
    texts = [line.strip() for _, line in lines]
    if texts[:1] != ["---"] or "---" not in texts[1:]:
        return lines
    end = texts.index("---", 1)
    kept = []
    for number, line in lines[1:end]:
        if title := re.fullmatch(r"title:\s*[\"']?(.*?)[\"']?\s*", line):
            kept.append((number, rf"\title{{{title[1]}}}"))
        elif macro := re.fullmatch(r"[\s-]*(\\(?:(?:re)?newcommand|def)\b.*)", line):
            kept.append((number, macro[1]))
    return kept + lines[end + 1 :]


def _without_code(lines: list[Line]) -> Iterator[Line]:
    fence, language = "", ""
    for number, line in lines:
        found = _FENCE.fullmatch(line)
        if found and not fence:
            fence, language = found[1], found[2].strip("{}= ")
            yield number, "$$" if language == "math" else ""
        elif found and found[1].startswith(fence) and not found[2]:
            fence = ""
            yield number, "$$" if language == "math" else ""
        elif not fence or language in ("math", "latex", "tex"):
            yield number, line.replace(NOTE, " ")


def _without_comments(lines: Iterable[Line]) -> Iterator[Line]:
    is_open = False
    for number, line in lines:
        kept = ""
        while line:
            part, found, line = line.partition("-->" if is_open else "<!--")
            if not is_open:
                kept += part
            elif note := COMMENT.fullmatch(part):
                yield number, NOTE + note[1]
            is_open ^= bool(found)
        yield number, kept


def _with_underlined_headings(lines: list[Line]) -> list[Line]:
    for n in range(1, len(lines)):
        (number, title), rule = lines[n - 1], lines[n][1].strip()
        is_alone = n == 1 or not lines[n - 2][1].strip()
        if is_alone and title[:1].isalnum() and re.fullmatch("={3,}|-{4,}", rule):
            lines[n - 1 : n + 1] = (number, f"{'#' if '=' in rule else '##'} {title}"), (lines[n][0], "")
    return lines


def _with_tables(lines: list[Line]) -> Iterator[Line]:
    """A table is a row of titles, a rule, and the rows up to the next blank line."""
    rule = ""
    for (number, line), (_, following) in zip(lines, [*lines[1:], (0, "")], strict=False):
        opening = ""
        if not rule and line.strip() and (_RULE.fullmatch(following) or _COLUMNS.fullmatch(following)):
            rule, opening = following, r"\begin{tabular}{l} "
        if not rule or line.startswith(NOTE):
            yield number, line
            continue
        is_rule = _RULE.fullmatch(line) or _COLUMNS.fullmatch(line)
        row = "" if is_rule else " & ".join(_cells(line, rule)) + r" \\"
        if not following.strip():
            rule, row = "", row + r" \end{tabular}"
        yield number, opening + row


def _cells(line: str, rule: str) -> list[str]:
    """Cut at bars, or else each under its dashes of the rule, so that a blank cell keeps its column."""
    if "|" in rule:
        return re.split(r"(?<!\\)\|", line.strip().strip("|"))
    ends = [dashes.end() for dashes in re.finditer("-+", rule)]
    cells = [""] * len(ends)
    for words in re.finditer(r"\S+(?: \S+)*", line):
        cells[min(bisect_right(ends, words.start()), len(ends) - 1)] += f" {words[0]}"
    return cells
