"""Model files in TOML."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.formats.formula import parse
from symbolic_epi.model import Claim, Model, Parameter, Scenario
from symbolic_epi.model.values import exact, suggestion

_FORMULA_TABLES = ("equations", "definitions", "new_infections", "disease_free")
_KEYS = ("name", "source", "infected", "assume", *_FORMULA_TABLES, "parameters", "scenarios", "claims")
_NAME = re.compile(r"[^\W\d]\w*")


def read_toml(text: str) -> Model:
    try:
        file = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}", remedy="Correct it; formulas go in quotes.") from None
    _table(file, "", _KEYS)
    if "infected" not in file:
        raise InputError(
            "the key `infected` is missing", remedy='Add a line such as infected = ["I"] at the top.'
        )
    tables = {key: _table(file.get(key, {}), key) for key in (*_FORMULA_TABLES, "parameters", "scenarios")}
    declared = {name for key in ("equations", "definitions", "parameters") for name in tables[key]}
    declared.update(name for key, s in tables["scenarios"].items() for name in _table(s, f"scenarios.{key}"))
    formulas = {
        key: {_symbol(name, key): _formula(f, f"{key}.{name}", declared) for name, f in tables[key].items()}
        for key in _FORMULA_TABLES
    }
    return Model(
        formulas.pop("equations"),
        _texts(file["infected"], "infected"),
        definitions=formulas["definitions"],
        new_infections=formulas["new_infections"],
        disease_free=formulas["disease_free"],
        assume=[parse(c, "assume", declared, "condition") for c in _texts(file.get("assume", []), "assume")],
        parameters={
            name: _parameter(about, f"parameters.{name}") for name, about in tables["parameters"].items()
        },
        scenarios={
            name: _scenario(table, f"scenarios.{name}") for name, table in tables["scenarios"].items()
        },
        claims=[_claim(table, n) for n, table in enumerate(_list(file.get("claims", []), "claims"), start=1)],
        name=_text(file.get("name", ""), "name"),
        source=_text(file.get("source", ""), "source"),
    )


def _table(value: Any, place: str, keys: Collection[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise InputError("a table is expected", place, "Write it as a [section] or as { key = value }.")
    for key in value:
        if keys is not None and key not in keys:
            raise InputError(f"unknown key {key!r}", place, suggestion(key, keys))
    return value


def _list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("a list is expected", place, "Write it in square brackets.")
    return value


def _text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise InputError("text is expected", place, "Put it in quotes.")
    return value


def _texts(value: Any, place: str) -> list[str]:
    return [value] if isinstance(value, str) else [_text(item, place) for item in _list(value, place)]


def _symbol(name: str, place: str) -> sp.Symbol:
    if not _NAME.fullmatch(name):
        raise InputError(f"{name!r} is not a name", place, "Use letters, digits and underscores.")
    return sp.Symbol(name)


def _formula(value: Any, place: str, declared: Collection[str] = ()) -> sp.Expr:
    return parse(value, place, declared) if isinstance(value, str) else exact(value, place)


def _parameter(value: Any, place: str) -> Parameter:
    table = _table(value, place, [part.name for part in fields(Parameter)])
    texts = {key: _text(text, f"{place}.{key}") for key, text in table.items()}
    try:
        return Parameter(**texts)
    except InputError as error:
        raise error.within(place) from None


def _scenario(table: Mapping[str, Any], place: str) -> Scenario:
    values = {key: _formula(value, f"{place}.{key}") for key, value in table.items() if key != "initial"}
    start = _table(table.get("initial", {}), f"{place}.initial")
    initial = {key: _formula(value, f"{place}.initial.{key}") for key, value in start.items()}
    until = values.pop("until", None)
    try:
        return Scenario(values, initial, until)
    except InputError as error:
        raise error.within(place) from None


def _claim(value: Any, number: int) -> Claim:
    place = f"claim {number}"
    table = _table(value, place, [part.name for part in fields(Claim)])
    for key in ("of", "printed"):
        if key not in table:
            raise InputError(f"the key `{key}` is missing", place, "Add it.")
    for key in ("of", "id", "where", "at", "scenario"):
        _text(table.get(key, ""), f"{place}.{key}")
    return Claim(**table)
