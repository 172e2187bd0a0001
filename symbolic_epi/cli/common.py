"""Arguments that several commands share."""

import argparse
from typing import TYPE_CHECKING

from symbolic_epi.budget import DEFAULT_SECONDS

if TYPE_CHECKING:
    from symbolic_epi.model import Model


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a built-in name, or a .toml file")
    parser.add_argument("--infected", metavar="A,B", help="the infected states, overruling the file")


def add_budget(parser: argparse.ArgumentParser) -> None:
    meaning = "processor time for each part (default: %(default)g)"
    parser.add_argument("--budget", type=float, default=DEFAULT_SECONDS, metavar="SECONDS", help=meaning)


def load_model(options: argparse.Namespace) -> "Model":
    from symbolic_epi.formats import load

    infected = options.infected and [name.strip() for name in options.infected.split(",")]
    return load(options.model, infected=infected)
