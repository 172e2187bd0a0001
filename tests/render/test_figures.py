from itertools import combinations

import numpy as np
import pytest

from symbolic_epi import (
    BifurcationDiagram,
    FlowDiagram,
    InputError,
    PhasePlanes,
    ThresholdMap,
    analyze,
    draw,
    load,
)
from symbolic_epi.algebra.field import is_zero
from symbolic_epi.analysis.arrows import arrows
from symbolic_epi.cli import main
from symbolic_epi.loading import built_in_names
from symbolic_epi.render.curves import effects
from symbolic_epi.render.diagram import diagram


@pytest.mark.parametrize("name", built_in_names())
def test_the_arrows_add_up_to_the_equations_and_no_labels_collide(name):
    model = load(name)
    for x, rate in model.rates.items():
        net = sum(arrow.rate * ((arrow.target == x) - (arrow.source == x)) for arrow in arrows(model))
        assert is_zero(model.expand(net) - rate)
    drawn = diagram(model)
    assert not any(a.overlaps(b) for a, b in combinations([*drawn.boxes.values(), *drawn.labels], 2))


def test_shedding_is_no_transfer(model_of):
    model = model_of("y v", x="s - d*x - b*x*v", y="b*x*v - a*y", v="k*y - u*v")
    links = [
        (str(arrow.source), str(arrow.target)) for arrow in arrows(model) if arrow.source and arrow.target
    ]
    assert links == [("x", "y")]


def test_the_bifurcation_diagram_follows_theory(model_of):
    more = "[scenarios.s]\nbeta = 1.2\nnu = 4"
    model = model_of("I", more, S="1 - beta*S*I*(1 + nu*I) - S", I="beta*S*I*(1 + nu*I) - I")
    lines = [line.get_xydata() for line in draw(model, BifurcationDiagram()).axes[0].lines]
    (r0, stable), (other, unstable) = (xy[np.isfinite(xy[:, 1])].T for xy in lines[2:4])
    assert r0 * (1 - stable) * (1 + 4 * stable) == pytest.approx(1)
    assert other * (1 - unstable) * (1 + 4 * unstable) == pytest.approx(1)
    assert unstable.max() < 3 / 8 < stable.min()


def test_indices_and_critical_values_in_numbers(sir):
    found = {p.name: effect for p, effect in effects(analyze(sir), sir.scenario()).items()}
    assert (found["gamma"].index, found["p"].critical) == pytest.approx((-0.9, 0.8))


def test_nullclines_are_drawn_where_the_rates_vanish(sir):
    panel = draw(sir, PhasePlanes("", "base", [("S", "I")])).axes[0]
    across, up = (contour.get_paths()[0].vertices.T for contour in panel.collections)
    assert 16 - 0.001 * across[0] * across[1] - 0.02 * across[0] == pytest.approx(0, abs=0.02)
    assert up[0] == pytest.approx(200)


def test_the_same_input_gives_the_same_file(sir, tmp_path):
    for name in "ab":
        draw(sir, FlowDiagram(), *(tmp_path / f"{name}.{kind}" for kind in ("tex", "svg", "pdf", "png")))
    assert all(file.read_bytes() == file.with_stem("b").read_bytes() for file in tmp_path.glob("a.*"))


def test_bad_requests_are_explained(sir, tmp_path, capsys):
    with pytest.raises(InputError, match="Did you mean beta"):
        draw(sir, ThresholdMap(parameters=["betta", "p"]))
    assert main(["figure", "hiv-sia", "phase", "-o", str(tmp_path / "a.png")]) == 2
    assert "Give 2 names" in capsys.readouterr().err


def test_a_folded_branch_is_followed_where_the_infected_total_turns_back(model_of):
    values = "Lambda = 417\nbeta = 8\nmu = 0.016\np = 0.4\nk = 0.005\nr = 2"
    model = model_of(
        "E I",
        f'[definitions]\nf = "beta*I/(S + E + I + T)"\n[scenarios.s]\n{values}',
        S="Lambda - f*S - mu*S",
        E="f*(S + T) - p*f*E - (mu + k)*E",
        I="p*f*E + k*E - (mu + r)*I",
        T="r*I - f*T - mu*T",
    )
    stable, unstable = (line.get_ydata() for line in draw(model, BifurcationDiagram()).axes[0].lines[2:4])
    pieces = [np.count_nonzero(np.diff(np.isfinite(y))) for y in (stable, unstable)]
    assert pieces == [1, 1]
