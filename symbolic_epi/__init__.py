"""Derive, check and typeset the algebra of epidemic models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that `--help` imports no mathematics and `analyze` no plotting.
if TYPE_CHECKING:
    from symbolic_epi.errors import InputError as InputError
    from symbolic_epi.errors import NotDerived as NotDerived
    from symbolic_epi.errors import SimulationError as SimulationError
    from symbolic_epi.errors import SymbolicEpiError as SymbolicEpiError
    from symbolic_epi.formats import load as load
    from symbolic_epi.model import Claim as Claim
    from symbolic_epi.model import Event as Event
    from symbolic_epi.model import Model as Model
    from symbolic_epi.model import Parameter as Parameter
    from symbolic_epi.model import Scenario as Scenario

_HOMES = {
    "Claim": "model",
    "Event": "model",
    "InputError": "errors",
    "Model": "model",
    "NotDerived": "errors",
    "Parameter": "model",
    "Scenario": "model",
    "SimulationError": "errors",
    "SymbolicEpiError": "errors",
    "load": "formats",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
