"""Write the derivation as Markdown or LaTeX."""

import argparse

from symbolic_epi.cli.common import add_budget, add_model, load_model


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_budget(parser)
    parser.add_argument(
        "-o", "--output", required=True, action="append", metavar="FILE", help=".md or .tex; may be repeated"
    )


def run(options: argparse.Namespace) -> int:
    from symbolic_epi.analysis import analyze
    from symbolic_epi.render.report import report

    report(analyze(load_model(options), options.budget), *options.output)
    return 0
