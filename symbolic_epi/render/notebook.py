"""Results in a notebook: verdicts, theorems, reviews and sweeps in HTML, and solutions as plots."""

import io
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.resources import files
from typing import Any

import matplotlib as mpl
import numpy as np
import sympy as sp

from symbolic_epi.analysis import analyze
from symbolic_epi.claims import Verdict
from symbolic_epi.claims.verdict import Verdicts
from symbolic_epi.errors import NotDerived
from symbolic_epi.model import Model
from symbolic_epi.notation.names import name_latex
from symbolic_epi.numeric import Run, Runs
from symbolic_epi.numeric.control.runs import OptimalRun
from symbolic_epi.render import sweep_summary
from symbolic_epi.render.environment import render_template
from symbolic_epi.render.figures import COLOURS, STYLE, panels_for
from symbolic_epi.render.markup import Markup
from symbolic_epi.render.report import context, finished
from symbolic_epi.render.review.items import WORDS, Explanation, items_of, warnings_in
from symbolic_epi.render.review.terminal import summary
from symbolic_epi.review import Review
from symbolic_epi.sweeps import Sweep
from symbolic_epi.theorems import Theorem
from symbolic_epi.theorems.theorem import Theorems

MAX_PANELS, MAX_RUNS = 8, 100


def as_html(result: object) -> str:
    """A fragment with MathML, which needs no script and no network."""
    match result:
        case Verdict():
            return _fragment("verdict", result.model, verdict=result)
        case Verdicts():
            return _fragment("verdicts", _model_of(result), verdicts=result)
        case Theorem():
            return _fragment("theorem", result.model, theorem=result)
        case Theorems():
            posed = [theorem for theorem in result if not theorem.is_moot]
            return _fragment("theorems", _model_of(result), theorems=posed)
        case Review():
            names = {"items": items_of(result), "statuses": WORDS, "warnings": warnings_in(result, "html")}
            explained = partial(Explanation, kind="html")
            return _fragment("review", None, summary=summary(result), explained=explained, **names)
        case Sweep():
            return _fragment("sweep", None, counts=list(sweep_summary.counts(result)), **_tables(result))
    raise TypeError(f"there is no display for {type(result).__name__}")


def _model_of(results: Sequence[Verdict | Theorem]) -> Model | None:
    """A list that a user has added to may mix models, and is then written in nobody's abbreviations."""
    models = {id(found.model): found.model for found in results}
    return next(iter(models.values())) if len(models) == 1 else None


def _fragment(what: str, model: Model | None, **names: Any) -> str:
    if model is None:
        unused = sp.Symbol("no_state")
        model = Model({unused: -unused}, [unused])
    markup = Markup(model, "html")
    markup.assume_known()
    body = render_template("notebook.j2", markup, context(analyze(model), markup) | names | {"what": what})
    # Without the last two classes, Jupyter would take dollar signs in a user's text for mathematics.
    frame = '<div class="symbolic-epi tex2jax_ignore mathjax_ignore">'
    style = (files(__package__) / "templates" / "notebook.css").read_text(encoding="utf-8")
    return f"{frame}<style>\n{style}</style>\n{finished(body, 'html')}</div>"


def _tables(result: Sweep) -> dict[str, Any]:
    outputs = sweep_summary.usual_outputs(result)
    tables = [sweep_summary.quantile_rows(result, outputs)]
    for _, title, measure, _ in sweep_summary.measures(result):
        found = {}
        for output in outputs:
            with suppress(NotDerived):
                found[output] = measure(output)
        if found:
            tables.append(sweep_summary.sensitivity_rows(found, title))
    return {"tables": tables, "notes": result.notes, "columns": result.columns}


def as_png(result: object) -> bytes:
    """A panel for each control and each state, with a line for each run."""
    remarks: list[str] = []
    if isinstance(result, Run):
        values = result.values[np.newaxis]
    elif isinstance(result, Runs):
        values, remarks = _some_runs(result)
    else:
        raise TypeError(f"there is no plot of {type(result).__name__}")
    curves = dict(result.controls) if isinstance(result, OptimalRun) else {}
    curves |= {name: values[:, :, n].T for n, name in enumerate(result.states[:MAX_PANELS])}
    if len(result.states) > MAX_PANELS:
        remarks.append(f"the first {MAX_PANELS} of {len(result.states):,} states")
    style: dict[str, Any] = {"color": COLOURS[0], "marker": "." if len(result.t) == 1 else ""}
    if len(values) > 1:
        style |= {"linewidth": 0.8, "alpha": max(0.25, len(values) ** -0.25)}
    with mpl.rc_context(STYLE):
        figure, panels = panels_for(len(curves))
        for panel, (name, curve) in zip(panels, curves.items(), strict=True):
            panel.plot(result.t, curve, **style)
            panel.set(xlabel="$t$", ylabel=_label(name), xmargin=0)
        figure.suptitle("; ".join(remarks))
        figure.savefig(picture := io.BytesIO(), format="png", dpi=110)
    return picture.getvalue()


def _some_runs(runs: Runs) -> tuple[np.ndarray, list[str]]:
    """Evenly spaced ones among those that reached the end, and what must be said about the others."""
    ended = [n for n in range(len(runs)) if n not in runs.failures]
    places = np.linspace(0, len(ended) - 1, min(len(ended), MAX_RUNS)).round().astype(int)
    remarks = [f"{len(places)} of {len(runs):,} runs" if len(places) < len(runs) else f"{len(runs)} runs"]
    if runs.failures:
        remarks.append(f"{len(runs.failures):,} failed")
    return runs.values[[ended[place] for place in places]], remarks


def _label(name: str) -> str:
    """Matplotlib knows only a part of LaTeX, so an unusual name stays text."""
    return f"${name_latex(name)}$" if name.isascii() and name.isidentifier() else name.replace("$", r"\$")
