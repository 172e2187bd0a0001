"""How the author writes each symbol, so that a formula of ours can be pasted into the manuscript."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import GROUP
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.notation.names import checked_latex
from symbolic_epi.notation.printer import Notation

_LETTER = r"\\[A-Za-z]+|[^\W\d_]"
_DECORATION = r"\\(?:math[a-z]+|boldsymbol|(?:wide)?(?:hat|tilde)|bar|overline)(?![A-Za-z])"
_ARGUMENT = rf"\s*(?:{GROUP}|{_DECORATION}\s*{GROUP}|\\[A-Za-z]+|[\w*])"
_SYMBOL = re.compile(
    rf"(?P<stem>{_DECORATION}{_ARGUMENT}|\{{\\cal [A-Z]\}}|{_LETTER})"
    rf"(?P<first>\s*[_^]{_ARGUMENT})?(?P<second>\s*[_^]{_ARGUMENT})?"
)
_DIFFERENTIAL = re.compile(r"\\mathrm\s*\{d\}")
_LOW_BRACKET = re.compile(r"\\left\(((?:(?!\\left|\\right|\\frac|\\sqrt).)*)\\right\)")


class OwnNotation:
    """Writes LaTeX with the symbols spelt as in the author's `texts`."""

    def __init__(self, texts: Iterable[str], parser: FormulaParser) -> None:
        self.parser, self.spellings = parser, _spellings(texts, parser)

    def __call__(self, formula: sp.Expr, like: str = "") -> str:
        """The symbols of the text `like` keep their order."""
        tex = Notation([*_spellings([like], self.parser), *self.spellings], self.spellings)(formula)
        while _LOW_BRACKET.search(tex):
            tex = _LOW_BRACKET.sub(r"(\1)", tex)
        return tex

    def reprinted(self, text: str) -> str:
        """The same formula, with none of the author's commands left."""
        return self(self.parser.formula(text).value, like=text)


def _spellings(texts: Iterable[str], parser: FormulaParser) -> dict[sp.Symbol, str]:
    """The first spelling of each symbol in these formulas, in the order in which they appear.

    A spelling that could do more than print a symbol is left empty.
    """
    found: dict[sp.Symbol, str] = {}
    for text in texts:
        for match in _SYMBOL.finditer(_DIFFERENTIAL.sub(" ", text)):
            for written in _forms(match):
                symbol = parser.value(written)
                if symbol is not None and symbol.is_Symbol:
                    found[symbol] = found.get(symbol) or _harmless(written)
                    break
    return found


def _forms(match: re.Match[str]) -> Iterator[str]:
    """As it stands, and without a superscript, which may be an exponent."""
    scripts = {script.strip()[0]: script.strip() for script in (match["second"], match["first"]) if script}
    yield match["stem"] + "".join(reversed(scripts.values()))
    yield match["stem"] + scripts.get("_", "")


def _harmless(written: str) -> str:
    with suppress(InputError):
        return checked_latex(re.sub(r"\{\\cal ([A-Z])\}", r"\\mathcal{\1}", written), "")
    return ""
