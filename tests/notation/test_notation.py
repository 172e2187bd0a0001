import random
import re
import shutil
import subprocess

import pytest
import sympy as sp

from symbolic_epi import InputError, Model, Parameter
from symbolic_epi.notation import Notation
from symbolic_epi.notation.names import name_latex
from symbolic_epi.notation.text import latex_text, markdown_text

NAMES = {
    "beta_hv": r"\beta_{hv}",
    "β1": r"\beta_{1}",
    "S_h_star": "S_{h}^{*}",
    "Nbar": r"\bar{N}",
    "c_1_12": "c_{1,12}",
    "mu_max": r"\mu_{\mathrm{max}}",
    "recovery_rate": r"\mathrm{recovery\_rate}",
    "décès": r"\text{d\'{e}c\`{e}s}",
}
a, b, c, d = sp.symbols("a b c d")


@pytest.mark.parametrize(("name", "tex"), NAMES.items())
def test_names(name, tex):
    assert name_latex(name) == tex


def test_order_is_the_declared_one_and_no_minus_leads():
    tex = Notation([d, c, b, a])
    assert tex(a * d + b - c) == "d a + b - c"
    assert tex(-a * (b - c) / d) == r"\frac{\left(c - b\right) a}{d}"


def test_two_symbols_never_look_alike():
    twins = sp.symbols("beta1 beta_1 β1")
    assert len(set(map(Notation(twins), twins))) == 3


@pytest.mark.parametrize("tex", [r"\input{x}", "^^5cinput", "a}{", "a%", "a$b", "a\\", r"a\\b", "a_"])
def test_an_override_can_only_print_a_symbol(tex):
    with pytest.raises(InputError, match=r"parameters\.a\.latex"):
        Notation([a], {a: tex})


def test_a_model_shows_in_its_own_notation():
    model = Model({a: -b * a}, [a], parameters={b: Parameter(latex=r"\bar{\mu}")})
    assert r"-\bar{\mu} a" in model._repr_latex_()


def read_back(tex):
    text = tex.replace(r"\left", "").replace(r"\right", "").replace("}{", ")/(").replace(r"\frac", "")
    text = text.replace("{", "(").replace("}", ")").replace("^", "**")
    return sp.sympify(re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text))


def formula(draw, depth):
    if depth == 0:
        return draw.choice([a, b, c, d, -a, -c, sp.Integer(2), sp.Rational(-3, 4)])
    x, y = formula(draw, depth - 1), formula(draw, depth - 1)
    return draw.choice([x + y, x - y, x * y, -x * y, x**2 * y, x / y if y != 0 else x])


def test_printed_formulas_read_back_equal():
    draw, tex = random.Random(0), Notation([c, a, d, b])
    for _ in range(150):
        original = formula(draw, 3)
        assert sp.cancel(read_back(tex(original)) - original) == 0, tex(original)


def test_markdown_text_starts_no_markup():
    assert markdown_text("1. a|b\n<i> $x_1$") == r"1\. a\|b \<i\> \$x\_1\$"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_text_and_names_compile(tmp_path):
    text = latex_text(r'50% & a_b \input{x} <b> | # ~ ^ "q" --- é ñ ç β Ω ≤ m² 中')
    symbols = sp.symbols(list(NAMES))
    math = Notation(symbols)(sum(s**2 for s in symbols))
    source = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{text} ${math}$\end{{document}}"
    )
    (tmp_path / "a.tex").write_text(source, encoding="ascii")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout
