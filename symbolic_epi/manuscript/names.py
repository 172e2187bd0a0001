"""Names as a manuscript writes them: on a left side, within a formula, or with the mark of a point."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from symbolic_epi.errors import InputError
from symbolic_epi.syntax.latex import latex_tokens
from symbolic_epi.syntax.tokens import Token

MAX_HEAD = 100
FONTS = r"\\(?:math(?:cal|scr|rm|bf|it|sf|frak|bb)|text(?:normal|rm|it|bf)?|bm|boldsymbol|cal|rm|bf|it)\b"
R0_NAMES = ("R_0", "R_o", "R_O", "R0", "Ro")
FREE_MARKS = ("0", "o", "DFE", "dfe", "df", "f")
_POINT_MARKS = ("star", "starstar", "starstarstar", "dagger", "e", "eq", "EE", "ee", "end", "1", "2")
_CONTROLLED = re.compile(r"R_(?:0_?)?(?i:c|v|e|eff|vac|t|q|u)(?:_0)?")
_ACCENTS = ("bar", "hat", "tilde")
_SUBSCRIPT = re.compile(r"_\s*\{((?:[^{}]|\{[^{}]*\})*)\}")
_ORNATE = re.compile(r"\\(?:math(?:cal|scr|frak|bb)|cal|Re)\b")


class Head(NamedTuple):
    """What a left side names: `k_1`, or `f` with the arguments `S` and `I`."""

    name: str
    arguments: tuple[str, ...] = ()


class Marked(NamedTuple):
    """A state or a definition at some point, as in S^* or N_0."""

    stem: str
    mark: str


@lru_cache(maxsize=8192)
def head(text: str, is_state: bool = False) -> Head | None:
    """A number as a superscript is a power, unless the text is known to be a state."""
    if len(text) > MAX_HEAD:
        return None
    try:
        tokens = unstarred(latex_tokens(text, (), lambda _, word: is_state or not word.isdecimal()))
    except InputError:
        return None
    kinds = "".join("n" if kind == "NAME" else "0" if value == 0 else str(value) for kind, value in tokens)
    if not re.fullmatch(r"n(?:\([n0](?:,n)*\))?", kinds):
        return None
    return Head(tokens[0][1], tuple(str(value) for _, value in tokens[2::2]))


def name_in(text: str) -> str | None:
    found = head(text)
    return found.name if found and not found.arguments else None


def unstarred(tokens: list[Token]) -> list[Token]:
    return [("NAME", value[1]) if kind == "STARRED" else (kind, value) for kind, value in tokens]


@lru_cache(maxsize=8192)
def bare(text: str) -> str:
    """The text without fonts, braces, spacing and `(t)`, for comparing spellings."""
    text = re.sub(
        rf"{FONTS}|\\(?:left|right|[bB]igg?[lr]?|ensuremath)\b|\\[,;:! ]|(?<!\\)[{{}}]|~", " ", text
    )
    return " ".join(re.findall(r"\\[A-Za-z]+|\S", text)).replace(" ( t )", "")


def mentions(text: str, symbol: str) -> bool:
    """As itself, and not as a subscript or as part of another name such as S_h or S^*."""
    name = re.escape(_spelled(symbol))
    return bool(re.search(rf"(?<![_^§])(?<!bar|hat|lde) {name} (?!_|§|\^ [0*])", f" {_spelled(text)} "))


@lru_cache(maxsize=8192)
def _spelled(text: str) -> str:
    """`bare`, with the parts of a long subscript tied together, so that S_{hv} does not hold S_h."""
    return bare(_SUBSCRIPT.sub(lambda found: "_" + " § ".join(bare(found[1]).split()) + " ", text))


def defines_function(written: str, formula: str) -> bool:
    """Not f(S, I, N) = c I, which holds at a point, nor the value T(S_0) = -I_0 of a function."""
    formals = [formal.strip() for formal in written.partition("(")[2].removesuffix(")").split(",")]
    are_used = [mentions(formula, formal) for formal in formals]
    if not any(are_used):
        # It is a constant, or depends on them through other names.
        return len(formals) > 1 or not re.search(r"[_^]", formals[0])
    return are_used[0] or 2 * sum(are_used) >= len(formals)


def is_ornate(text: str) -> bool:
    r"""Whether it has a letter such as \mathcal R, which is seldom a state."""
    return bool(_ORNATE.search(text))


def is_controlled(name: str) -> bool:
    """Whether it is a usual name for the reproduction number under interventions."""
    return bool(_CONTROLLED.fullmatch(name))


def is_total(name: str) -> bool:
    return name.split("_")[0] == "N"


def marked_names(stems: Iterable[str]) -> dict[str, Marked]:
    """The names that the stems get with the usual marks of an equilibrium."""
    found: dict[str, Marked] = {}
    for stem in stems:
        letter, _, subscript = stem.partition("_")
        for mark in (*FREE_MARKS, *_POINT_MARKS, *_ACCENTS, "0_star", "1_star", "2_star"):
            spellings = [f"{stem}_{mark}"]
            if subscript:
                spellings += [f"{stem}{mark}", f"{letter}_{mark}_{subscript}", f"{letter}_{mark}{subscript}"]
            found |= dict.fromkeys(spellings, Marked(stem, "0" if mark == "0_star" else mark))
    return found


def spelled(name: str) -> str:
    """TeX that is read as this name."""
    stem, _, subscript = name.partition("_")
    return f"{stem}_{{{subscript.replace('_', ',')}}}" if subscript else name


def spelling(name: str) -> str:
    """The same for beta_v and beta_V, for epsilon and varepsilon, and for nu and v."""
    stem, _, subscript = re.sub("^var", "", name).partition("_")
    stem = {"nu": "v", "upsilon": "v", "kappa": "k", "omega": "w", "ell": "l"}.get(stem, stem)
    return f"{stem}_{subscript.lower().replace('_', '')}"
