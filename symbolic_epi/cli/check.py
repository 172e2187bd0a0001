"""Judge the printed formulas, numbers and theorems that the model lists as claims."""

import argparse
import json
import sys

from symbolic_epi.cli.common import add_budget, add_model, load_model
from symbolic_epi.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_budget(parser)
    parser.add_argument("--json", action="store_true", help="print the verdicts as JSON")


def run(options: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import track

    from symbolic_epi.analysis import analyze
    from symbolic_epi.claims import check
    from symbolic_epi.render.json import verdicts_as_json
    from symbolic_epi.render.markup import Markup
    from symbolic_epi.render.verdicts import print_verdicts

    model = load_model(options)
    if not model.claims:
        print("warning: the model has no claims; add them as [[claims]]", file=sys.stderr)
    result, console = analyze(model, options.budget), Console(stderr=True)
    claims = track(model.claims, "Checking", console=console, transient=True, disable=not console.is_terminal)
    try:
        verdicts = [verdict for claim in claims for verdict in check(result, claim)]
    except InputError as error:
        raise error.within(options.model) from None
    if options.json:
        print(json.dumps(verdicts_as_json(verdicts), indent=2))
    else:
        print_verdicts(verdicts, Markup(model, "txt"))
    return int(any(verdict.verdict == "refuted" for verdict in verdicts))
