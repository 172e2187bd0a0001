"""A formula is judged at the point, and with the digits, that its sentence names."""

import pytest

STRAINS = r"""\section{Model}
\[ S' = b - \beta_1 S I_1 - \beta_2 S I_2 - \mu S, \quad I_1' = \beta_1 S I_1 - \gamma_1 I_1,
\quad I_2' = \beta_2 S I_2 - \gamma_2 I_2 \]
The points are $P_0 = (b/\mu, 0, 0)$ and $P_2 = (\gamma_2/\beta_2, 0, b/\gamma_2 - \mu/\beta_2)$.
"""
SIR = r"""\section{Model}
\[ S' = b - \beta S I - \mu S, \quad I' = \beta S I - (\gamma + \mu) I \]
Hence $R_0 = \frac{\beta b}{\mu (\gamma + \mu)}$.
"""
VALUES = r"Take $b = 1$, $\mu = 0.25$, $\gamma = 0.75$ and $\beta = %s$. With these values, $R_0 = %s$."


def found(review, of):
    return [j.verdict.verdict for j in review.judgements if j.of == of]


@pytest.mark.parametrize(("label", "is_proved"), [("P_0", True), ("J(P_0)", True), ("P_2", False)])
def test_an_eigenvalue_is_proved_only_at_the_point_of_its_label(reviewed, label, is_proved):
    text = rf"One eigenvalue of ${label}$ is $\lambda_2 = \beta_1 b/\mu - \gamma_1$."
    assert ("holds" in found(reviewed(STRAINS + text), "eigenvalues")) is is_proved


def test_real_and_imaginary_parts_are_no_products(reviewed):
    text = r"An eigenvalue is $\lambda_1 = w$, where $w = Im(\lambda)$."
    assert "holds" not in found(
        reviewed(SIR.replace(r"- \mu S", "").replace("b - ", "-") + text), "eigenvalues"
    )


@pytest.mark.parametrize(
    ("beta", "printed", "verdict"),
    [("0.75", "3", "holds"), ("0.8", "3", "holds"), ("0.75", "2", "refuted"), ("0.75", "3.75", "refuted")],
)
def test_a_whole_number_is_a_rounded_one(reviewed, beta, printed, verdict):
    assert found(reviewed(SIR + VALUES % (beta, printed)), "R0") == ["holds", verdict]


def test_a_letter_that_is_defined_as_the_index_can_be_refuted(reviewed):
    definition = r"The sensitivity index is $\Gamma_q = \frac{\partial R_0}{\partial q} \frac{q}{R_0}$. "
    index = r"Its sensitivity is $\Gamma_\gamma = -\frac{\gamma}{2 (\gamma + \mu)}$."
    assert found(reviewed(SIR + definition + index), "sensitivity") == ["refuted"]
    assert found(reviewed(SIR + index), "sensitivity") == []


def test_a_flow_that_leaves_at_the_rate_of_another_is_a_likely_slip(reviewed):
    system = r"""\[ S' = b + \delta V - \beta S I - (\phi + \mu) S, \quad V' = \phi S - (%s + \mu) V,
    \quad I' = \beta S I - (\alpha + \mu) I \]"""
    assert ["delta" in finding.message for finding in reviewed(system % r"\phi").findings] == [True]
    assert not reviewed(system % r"\delta").findings
