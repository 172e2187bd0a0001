import shutil
import subprocess
from pathlib import Path

import pytest

from symbolic_epi import analyze, load, report
from symbolic_epi.formats import built_in_names
from symbolic_epi.render.report import figure_name, render

REPORTS = Path(__file__).parents[2] / "reports"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compile_tex(source, output):
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        f"-output-directory={output}",
        source.name,
    ]
    return subprocess.run(command, cwd=source.parent, capture_output=True, text=True, errors="replace")


@pytest.mark.parametrize("name", built_in_names())
def test_committed_reports_are_current(name):
    result = analyze(load(name))
    for kind in ("md", "tex"):
        text = render(result, kind, lambda _, number: figure_name(name, number))
        assert text == (REPORTS / f"{name}.{kind}").read_text(encoding="utf-8"), "run reports/regenerate.py"


@needs_tex
@pytest.mark.parametrize("name", built_in_names())
def test_reports_compile(name, tmp_path):
    done = compile_tex(REPORTS / f"{name}.tex", tmp_path)
    assert done.returncode == 0, done.stdout[-2000:]


@needs_tex
def test_users_text_stays_text(tmp_path):
    model = load("hiv-sia").replace(name=r"50% & \input{x} <script> | é β")
    report(model, tmp_path / "a b.tex", tmp_path / "a b.md")
    assert compile_tex(tmp_path / "a b.tex", tmp_path).returncode == 0
    assert r"\input" not in (tmp_path / "a b.tex").read_text(encoding="utf-8")
    assert r"\<script\>" in (tmp_path / "a b.md").read_text(encoding="utf-8")
