"""The page, the referee's report and the terminal."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pypandoc
import pytest
import sympy as sp

from symbolic_epi import Claim, InputError, referee, save
from symbolic_epi.cli import main
from symbolic_epi.render.review.formulas import typeset
from symbolic_epi.render.review.terminal import print_review
from symbolic_epi.render.review.writing import write_review

ROOT = Path(__file__).parents[2]
SYSTEM = r"\[ S' = b - \beta S I - \mu S, \quad I' = \beta S I - (\gamma + \mu) I \]"
PAPER = rf"""\section{{Caf\'e model}}
{SYSTEM}

The \emph{{disease-free}} equilibrium is $E_0 = (b/\mu, 0)$, and $R_0 = \frac{{\beta b}}{{\mu \gamma}}$ too.

Finally \[ \oint q = w. \]
"""
CORRECTION = r"R_0 = \frac{\beta b}{\mu (\mu + \gamma)}"
needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex or pdftotext is not installed",
)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))
        self.manuscript = " ".join(
            self.text.partition("or was not checked.")[2].partition("How the work")[0].split()
        )

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def paper(tmp_path):
    (path := tmp_path / "paper.tex").write_text(PAPER, encoding="utf-8")
    return path


@pytest.mark.parametrize("suffix", [".tex", ".md", ".ipynb", ".docx"])
def test_the_page_has_the_errors_first_and_then_each_mark_at_its_formula(paper, suffix):
    if formats := {".md": "markdown", ".ipynb": "ipynb", ".docx": "docx"}.get(suffix):
        pypandoc.convert_text(PAPER, formats, "latex", outputfile=paper.with_suffix(suffix))
    referee(paper.with_suffix(suffix), target := paper.with_name("review.html"))
    page = Page(target)
    assert page.text.index("Suggested corrections") < page.text.index("R_") < page.text.index("Café model")
    assert re.fullmatch(
        r"Café model .*§ system The disease-free equilibrium is E0=\(b/μ,0\)✓ proved, "
        r"and R0=βbμγ✗ refuted too. Finally .*– skipped",
        page.manuscript,
    )
    targets = {value for key, value in page.attributes if key == "popovertarget"}
    targets |= {value.removeprefix("#") for key, value in page.attributes if key == "href"}
    assert targets <= {value for key, value in page.attributes if key == "id"}


HOSTILE = r"""\title{<script>alert(1)</script> $x$ \& ``` [a](b)}\begin{document}
<img src=x onerror=alert(1)> {{ 7 * 7 }} \unknown{kept} } } \textbf{never closed
$\text{<script>alert(2)</script>}$ $\class{mark}{x}$ $\style{color:red}{x}$ $\href {javascript:alert(3)}{x}$
$\frac{1}$ $\left( x$ \[ \begin{tikzcd} A \end{tikzcd} \] \begin{tabular}{ll} a & <b>
"""


def test_the_authors_text_stays_text_on_the_page(tmp_path):
    (path := tmp_path / "paper.tex").write_text(HOSTILE + SYSTEM)
    referee(path, tmp_path / "review.html")
    page = Page(tmp_path / "review.html")
    assert page.tags.isdisjoint({"script", "img", "link", "iframe"})
    assert not [key for key, value in page.attributes if key in ("src", "style") or key.startswith("on")]
    assert all(value.startswith("#") for key, value in page.attributes if key == "href")
    for text in (
        "<img src=x onerror=alert(1)> 7 * 7",
        r"\unknown kept",
        r"\class{mark}{x}",
        r"\left( x",
        "<b>",
    ):
        assert text in page.manuscript


@pytest.mark.parametrize("tex", [r"\frac{a}{", r"\mymacro x", r"x^", r"\def\a{\a\a}\a", "a & b", r"\frac{1}"])
def test_what_cannot_be_typeset_is_shown_as_source(tex):
    assert typeset(tex).striptags() == tex
    assert typeset(tex).startswith("<code")


@pytest.mark.parametrize(
    ("tex", "shown"), [("2 mu", "2mu"), (r"5% + x", "5%+x"), (r"{\cal R}", "ℛ"), (r"\boldsymbol{\beta}", "𝜷")]
)
def test_typesetting_drops_nothing(tex, shown):
    assert typeset(tex).striptags() == shown


def test_an_inherited_error_stands_under_its_cause(paper, capsys):
    paper.write_text(
        PAPER
        + r"So $R_0 = \frac{b}{\mu} \cdot \frac{\beta}{\gamma}$."
        + "\n\n"
        + r"Also $R_0 = \frac{b\beta}{\mu^2}$."
    )
    review = referee(paper)
    holds, first, second, third = sorted(review.judgements, key=lambda j: j.place.offset)
    second, third = replace(second, follows_from=None), replace(third, follows_from=first.place)
    review = replace(review, judgements=(holds, first, second, third))
    assert review.errors == [(first, (third,)), (second, ())]
    print_review(review)
    assert re.findall(r"(?m)^ *paper.tex:\d+", capsys.readouterr().out) == [
        "paper.tex:4",
        "  paper.tex:9",
        "paper.tex:7",
    ]
    write_review(review, [paper.with_name("r.md"), paper.with_name("r.html")])
    for text in (paper.with_name("r.md").read_text("utf-8"), Page(paper.with_name("r.html")).text):
        assert "One more is false only because" in text
        assert text.index("from the slip in line 4") < text.index("(line 7)")


def test_the_terminal_starts_with_the_error_and_has_one_line_for_what_holds(paper, capsys, monkeypatch):
    monkeypatch.setattr("symbolic_epi.cli.check.SECONDS_BETWEEN_LINES", 0)
    assert main(["check", str(paper)]) == 1
    short = capsys.readouterr()
    assert short.out.startswith(f"{paper}:4: refuted: The reproduction number.")
    assert f"Correction: {CORRECTION}\n\nProved: paper.tex:4 (in part)\n" in short.out
    assert f"{paper}:6" not in short.out
    assert "Checking 2 of 2" in short.err
    main(["check", str(paper), "--verbose"])
    assert f"{paper}:6: skipped" in capsys.readouterr().out
    main(["check", str(paper), "--json", "-o", str(paper.with_name("review.md"))])
    claims = json.loads(capsys.readouterr().out)["claims"]
    assert [(c["correction"], c["follows_from"]) for c in claims] == [(None, None), (CORRECTION, None)]
    assert f"```\n{CORRECTION}\n```" in paper.with_name("review.md").read_text("utf-8")


@needs_tex
def test_the_pdf_prints_the_authors_commands_and_runs_none(paper):
    title = r"\title{Costs in \$, \% \undefined{} \^{}^5c}"
    paper.write_text(title + PAPER.replace(r"\frac", r"\nicefrac") + r"\[ R_0 = \stop \beta \]")
    referee(paper, target := paper.with_name("review.pdf"))
    text = subprocess.run(["pdftotext", target, "-"], capture_output=True, text=True, check=True).stdout
    assert r"R_0 = \nicefrac{\beta b}{\mu (\mu + \gamma)}" in text
    assert "Costs in $, % undefined" in text


def test_a_model_file_gets_every_kind_of_review(sir, tmp_path):
    claims = [Claim("R0", "beta/gamma", id="<i>r0", where="eq. (7)"), Claim("V", [["gamma + mu"]], id="v")]
    save(sir.replace(claims=claims), path := tmp_path / "model.toml")
    suffixes = [".html", ".md", *([".pdf"] if shutil.which("pdflatex") else [])]
    assert main(["check", str(path), *(f"--output={path.with_suffix(suffix)}" for suffix in suffixes)]) == 1
    page = Page(path.with_suffix(".html"))
    assert page.text.index("refuted The reproduction number (<i>r0, eq. (7))") < page.text.index(
        "proved The trans"
    )
    assert r"should be $`\displaystyle \frac" in path.with_suffix(".md").read_text("utf-8")


def test_claims_in_sympy_are_shown_as_they_were_given(sir, tmp_path):
    gamma, mu = sir.symbols["gamma"], sir.symbols["mu"]
    claims = [Claim("V", sp.Matrix([[gamma**2]])), Claim("eigenvalues", ["-gamma", -mu], at="disease-free")]
    referee(sir.replace(claims=claims), target := tmp_path / "review.md")
    assert "V =\n[gamma^2]\n" in target.read_text("utf-8")
    assert "eigenvalues =\n-gamma\n-mu\nat the disease-free point" in target.read_text("utf-8")


def test_the_report_in_indonesian(paper):
    referee(paper, target := paper.with_name("review.md"), lang="id")
    assert "### 1. Bilangan reproduksi (baris 4)" in target.read_text("utf-8")


def test_no_file_is_replaced_by_mistake_or_left_half_written(tmp_path, monkeypatch):
    (path := tmp_path / "paper.md").write_text(PAPER)
    with pytest.raises(InputError, match="would replace the manuscript"):
        referee(path, tmp_path / "." / "paper.md")
    with pytest.raises(InputError, match="unknown kind of review"):
        referee(path, tmp_path / "review.html", tmp_path / "review.docx")
    (tmp_path / "folder.html").mkdir()
    assert main(["check", str(path), "-o", str(tmp_path / "folder.html")]) == 2
    assert path.read_text() == PAPER
    assert sorted(file.name for file in tmp_path.iterdir()) == ["folder.html", "paper.md"]


def test_the_readme_shows_what_the_example_prints(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(["check", "examples/quarantine.tex"]) == 1
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    printed = capsys.readouterr().out.splitlines()
    assert [line for line in shown.splitlines() if line.strip() != "..." and line not in printed] == []
