"""Writes the report of each built-in model into this folder."""

from pathlib import Path

from symbolic_epi import load, report
from symbolic_epi.formats import built_in_names

if __name__ == "__main__":
    for name in built_in_names():
        report(load(name), *(Path(__file__).with_name(f"{name}.{kind}") for kind in ("md", "tex")))
        print(name)
