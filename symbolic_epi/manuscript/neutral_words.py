"""The words that restrict nothing. No list could hold all those that describe a special case."""

import re
from functools import cache

from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.document import prose
from symbolic_epi.manuscript.tables import Cell
from symbolic_epi.manuscript.vocabulary import alternatives

_NEUTRAL = ("plain-formula", "free-point", "endemic-point", "point", "plain-result", "method", "filler")


@cache
def _neutral() -> re.Pattern[str]:
    return re.compile(rf"(?i)\b(?:{'|'.join(map(alternatives, _NEUTRAL))})\b")


def unknown_words(text: str) -> str:
    """The first few whose role is not known. Commands and single letters are no words."""
    rest = _neutral().sub(" ", re.sub(r"\\[A-Za-z]+", " ", text))
    return " ".join(re.findall(r"[^\W\d_]{2,}", rest)[:3])


def words_in_row(cells: list[Cell]) -> str:
    """Those that may say what else is changed in a row or column of a table."""
    texts = (re.sub(r"\$[^$]*\$", " ", cell.text) for cell in cells if not number_in(cell.text))
    return unknown_words(prose(" ".join(texts)))
