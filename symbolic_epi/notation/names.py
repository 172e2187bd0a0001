"""LaTeX for the name of a symbol."""

import re
from contextlib import suppress
from itertools import accumulate

from symbolic_epi.errors import InputError
from symbolic_epi.notation.greek import COMMANDS, LETTER_NAMES
from symbolic_epi.notation.spelling import plain_name
from symbolic_epi.notation.text import latex_text

_ACCENTS = ("bar", "hat", "tilde", "dot")
_STYLES = "mathcal mathrm mathit mathbf mathsf mathbb mathfrak boldsymbol text overline widehat widetilde"
_MARKS = ("ast", "star", "prime", "dagger", "infty", "max", "min")
_ALLOWED = {*LETTER_NAMES, *_ACCENTS, *_STYLES.split(), *_MARKS}
_VARIANT_LETTERS = str.maketrans({letter: COMMANDS[letter] for letter in "ϑς"})


def name_latex(name: str) -> str:
    r"""`beta_hv` is \beta_{hv}, `S_star` is S^{*}, and `recovery_rate` stays a word."""
    if name == "R0":
        return r"\mathcal{R}_{0}"
    # The plain name keeps neither a font nor the place of a superscript.
    if re.search(r"\^|\\math|\\bold", name) and not re.search(r"(?<![\\A-Za-z{])[A-Za-z]{3}", name):
        with suppress(InputError):
            return checked_latex(name, name)
    head, *rest = plain_name(name.translate(_VARIANT_LETTERS)).split("_")
    stem = re.fullmatch(r"([A-Za-z]+?)(star|bar|hat|tilde)?([0-9]*)", head)
    if not stem or not _is_letter(stem[1]) or not all(re.fullmatch("[A-Za-z0-9]+", part) for part in rest):
        return word_latex(plain_name(name) if "\\" in name or "{" in name else name)
    parts = [part for part in (stem[2], stem[3], *rest) if part]
    tex = _part(stem[1])
    for accent in (part for part in parts if part in _ACCENTS):
        tex = f"\\{accent}{{{tex}}}"
    if indices := [_part(part) for part in parts if part not in (*_ACCENTS, "star")]:
        tex += f"_{{{','.join(indices)}}}"
    if stars := parts.count("star"):
        tex += f"^{{{'*' * stars}}}"
    return tex


def latex_beyond_name(name: str) -> str:
    """The LaTeX that a file must keep for a symbol, since its plain name prints otherwise; or nothing."""
    return name if name_latex(name) == name != name_latex(plain_name(name)) else ""


def word_latex(name: str) -> str:
    """The name letter for letter."""
    if re.fullmatch("[A-Za-z0-9_]+", name):
        return rf"\mathrm{{{latex_text(name)}}}"
    return rf"\text{{{latex_text(name)}}}"


def checked_latex(tex: str, name: str) -> str:
    """A user's own LaTeX for a symbol, refused unless all it can do is print one."""
    tex = tex.strip().strip("$")
    depths = [0, *accumulate((c == "{") - (c == "}") for c in tex)]
    if unknown := [word for word in re.findall(r"\\([A-Za-z]+|.?)", tex) if word not in _ALLOWED]:
        problem = f"\\{unknown[0]} is not allowed in a symbol"
    elif found := re.search(r"[^A-Za-z0-9\\{}_^*'+\-,() ]|[_^]\s*(?:[_^}]|$)", tex):
        problem = f"{found[0]!r} is not allowed there"
    elif min(depths) < 0 or depths[-1]:
        problem = "the braces do not match"
    else:
        return tex
    remedy = r"Use letters, Greek commands, accents, subscripts and superscripts, such as \bar{\beta}_{h}."
    raise InputError(problem, f"parameters.{name}.latex", remedy)


def _is_letter(word: str) -> bool:
    return len(word) == 1 or word in LETTER_NAMES


def _part(word: str) -> str:
    if word in LETTER_NAMES or word == "infty":
        return f"\\{word}"
    return word if len(word) <= 2 or word.isdigit() else rf"\mathrm{{{word}}}"
