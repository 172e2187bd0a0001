"""Reading models: the built-in ones by name, and files."""

import codecs
import pkgutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from symbolic_epi.errors import InputError
from symbolic_epi.formats.toml import read_toml
from symbolic_epi.model import Model
from symbolic_epi.model.values import suggestion

MAX_BYTES = 10_000_000
_DERIVATIONS = "symbolic_epi.derivations"


def built_in_names() -> list[str]:
    modules = pkgutil.iter_modules(import_module(_DERIVATIONS).__path__)
    return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))


def load(source: str | Path, *, infected: Sequence[str] | None = None) -> Model:
    """A built-in model by name, or the model in a TOML file. `infected` overrules the declared states."""
    try:
        if isinstance(source, str) and source in built_in_names():
            model = import_module(f"{_DERIVATIONS}.{source.replace('-', '_')}").model
        else:
            model = read_toml(_read(Path(source)))
        return model.replace(infected=infected) if infected else model
    except InputError as error:
        raise error.within(str(source)) from None


def _read(path: Path) -> str:
    if not path.suffix and not path.exists():
        raise InputError("no built-in model has this name", remedy=suggestion(str(path), built_in_names()))
    if path.suffix.lower() != ".toml":
        raise InputError("this kind of file is not read", remedy="Give a .toml file or a built-in name.")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror})", remedy="Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError("the file is larger than 10 MB", remedy="Check that it is a model file.")
    try:
        return data.decode(
            "utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not UTF-8", remedy="Save the file as UTF-8.") from None
