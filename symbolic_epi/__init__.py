"""Derive, check and typeset the algebra of epidemic models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that `--help` imports no mathematics and `analyze` no plotting.
if TYPE_CHECKING:
    from symbolic_epi.algebra.sums import closed_form as closed_form
    from symbolic_epi.analysis import Analysis as Analysis
    from symbolic_epi.analysis import analyze as analyze
    from symbolic_epi.claims import Verdict as Verdict
    from symbolic_epi.claims import check as check
    from symbolic_epi.errors import InputError as InputError
    from symbolic_epi.errors import NotDerived as NotDerived
    from symbolic_epi.errors import SimulationError as SimulationError
    from symbolic_epi.errors import SymbolicEpiError as SymbolicEpiError
    from symbolic_epi.formats import load as load
    from symbolic_epi.model import Claim as Claim
    from symbolic_epi.model import Model as Model
    from symbolic_epi.model import Parameter as Parameter
    from symbolic_epi.model import Scenario as Scenario
    from symbolic_epi.model.exhibits import PhasePlanes as PhasePlanes
    from symbolic_epi.model.exhibits import Quantity as Quantity
    from symbolic_epi.model.exhibits import SpecialCase as SpecialCase
    from symbolic_epi.model.exhibits import TimeSeries as TimeSeries
    from symbolic_epi.model.exhibits import ValueTable as ValueTable
    from symbolic_epi.numeric import Run as Run
    from symbolic_epi.numeric import simulate as simulate
    from symbolic_epi.render.report import report as report

_HOMES = {
    "Verdict": "claims",
    "check": "claims",
    "InputError": "errors",
    "NotDerived": "errors",
    "SimulationError": "errors",
    "SymbolicEpiError": "errors",
    "Claim": "model",
    "Model": "model",
    "Parameter": "model",
    "Scenario": "model",
    "PhasePlanes": "model.exhibits",
    "Quantity": "model.exhibits",
    "SpecialCase": "model.exhibits",
    "TimeSeries": "model.exhibits",
    "ValueTable": "model.exhibits",
    "load": "formats",
    "Analysis": "analysis",
    "analyze": "analysis",
    "Run": "numeric",
    "simulate": "numeric",
    "report": "render.report",
    "closed_form": "algebra.sums",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
