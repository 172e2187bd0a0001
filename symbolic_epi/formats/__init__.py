"""Reading models from files."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from symbolic_epi.errors import InputError
from symbolic_epi.formats.text import read_text
from symbolic_epi.formats.toml import at, read_toml
from symbolic_epi.model import Model
from symbolic_epi.model.values import suggestion

_DERIVATIONS = "symbolic_epi.derivations"


def built_in_names() -> list[str]:
    modules = pkgutil.iter_modules(import_module(_DERIVATIONS).__path__)
    return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))


def load(source: str | Path, *, infected: Sequence[str] | None = None) -> Model:
    """A built-in model by name, or the model in a file. `infected` overrules what the file says."""
    path = Path(source)
    suffix = path.suffix.lower()
    infected = [infected] if isinstance(infected, str) else infected
    with at(str(source)):
        if suffix == ".toml":
            return read_toml(read_text(path), infected)
        if str(source) not in built_in_names():
            remedy = suggestion(str(source), built_in_names())
            raise InputError("neither a built-in model nor a .toml file", remedy=remedy)
        model = import_module(f"{_DERIVATIONS}.{str(source).replace('-', '_')}").model
        return model.replace(infected=infected) if infected else model
