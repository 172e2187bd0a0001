"""The functions that a manuscript defines, such as an incidence f(S, I)."""

import re

from symbolic_epi.manuscript.blocks import Block
from symbolic_epi.manuscript.document import REACH, Definition
from symbolic_epi.manuscript.extent import Extent
from symbolic_epi.manuscript.names import defines_function, mentions, name_in
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.vocabulary import says


def function_definitions(extent: Extent, block: Block) -> dict[str, list[Definition]]:
    """By name, the nearest first."""
    found = {}
    for name, definitions in extent.document.definitions.items():
        if name not in block.states and (own := [d for d in definitions if _is_function(d, block)]):
            own = [d for d in own if not _is_at_rest(d, extent)] or own
            found[name] = sorted(own, key=lambda definition: extent.distance(definition.statement))
    return found


def doubt_about_function(definitions: list[Definition], extent: Extent, parser: FormulaParser) -> str:
    """Why the first of them may be an example or one of several cases, and not the system's own."""
    taken, document = definitions[0], extent.document
    statement = taken.statement
    origin = f"the formula for {taken.written} at {document.where(statement)}"
    lead, value = document.lead(statement), parser.value(taken.formula)
    is_next = extent.is_near(statement) and 0 <= statement.start - extent.stretch.stop < REACH / 2
    if statement.start in extent.stretch or is_next:
        return ""
    if says("conditional", lead) or says("simulation", lead) or statement.start >= extent.scope.stop:
        return f"{origin} may be only an example"
    for other in definitions[1:]:
        rival = parser.value(other.formula) if other.written == taken.written else None
        if (
            value is not None
            and rival is not None
            and other.statement != statement
            and not agree(rival, value)
        ):
            return f"{origin} differs from that at {document.where(other.statement)}"
    if not says("defining", lead) and not (statement.is_display and extent.is_near(statement)):
        return f"{origin} may be only an example"
    return ""


def _is_at_rest(definition: Definition, extent: Extent) -> bool:
    """Under a later heading on equilibria, f(S, I) = ... is what an equation there was solved for."""
    start, document = definition.statement.start, extent.document
    is_later = document.section(start).start > extent.stretch.stop
    is_concluded = says("concluding", document.lead(definition.statement))
    return bool(is_later and is_concluded and says("equilibrium", document.headings(start)[0]))


def _is_function(definition: Definition, block: Block) -> bool:
    """f(x) = x/(K + x) defines a function, and f(K) = 1/2 does not."""
    if definition.arguments in ((), ("0",)) or re.search(r"\\infty|\\int|[|]", definition.formula):
        return False
    formals = definition.written.partition("(")[2].removesuffix(")").split(",")
    is_constant = block.uses(definition.written) and name_in(definition.formula) is not None
    is_used = any(mentions(definition.formula, formal) for formal in formals)
    return is_constant or (is_used and defines_function(definition.written, definition.formula))
