"""A formula is judged at the point, and with the digits, that its sentence names."""

import pytest

from symbolic_epi import referee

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


def test_a_relation_at_the_endemic_point_defines_no_threshold(reviewed):
    text = r"At the endemic equilibrium, $1 + \beta I^*/\mu = R_0$. So it exists whenever $R_0 > 1$."
    assert "inequality" not in {j.verdict.claim.of for j in reviewed(SIR + text).judgements}


def test_what_is_assumed_is_not_proved(reviewed):
    def proved(words):
        review = reviewed(SIR + words + r" $\beta b + \gamma \mu + \mu^2 > 0$.")
        return [j.verdict.verdict for j in review.judgements if j.verdict.claim.of == "inequality"]

    assert proved("Hence") == ["holds"]
    assert proved("We assume that") == []


def test_an_incidence_that_lacks_its_susceptibles_is_a_relation(reviewed):
    review = reviewed(
        r"\[ S' = b - f(S, I, N) - \mu S, \quad I' = f(S, I, N) - \gamma I \]"
        r"From the second row, \[ f(S, I, N) = \gamma I \]"
    )
    assert not review.systems and not review.findings


def test_a_state_may_be_a_function_of_another(reviewed):
    text = r"""\[ S' = -\beta S I, \quad I' = \beta S I - \gamma I \]
    Along an orbit \[ I(S) = S_0 + I_0 - S + \frac{\gamma}{\beta} \ln \frac{S}{S_0} \]
    We have \[ \frac{d}{dS} I(S) = \frac{\gamma}{\beta S} - 1 \]"""
    assert {j.verdict.verdict for j in reviewed(text).judgements} == {"holds"}


def test_equal_parameters_may_get_a_new_name(reviewed):
    system = r"\[ x' = \beta_1 (1 - x) y - \gamma x, \quad y' = \beta_2 (1 - y) x - \gamma y \]"
    text = r"If $\beta_1 = \beta_2 = \beta$, then $R_0 = %s$."
    assert found(reviewed(system + text % r"\beta/\gamma"), "R0") == ["holds"]
    assert found(reviewed(system + text % r"(\beta/\gamma)^2"), "R0") == ["close"]


def test_an_example_may_print_a_labelled_point_again(reviewed):
    point = r"The endemic equilibrium is $Q_2 = (b/(\mu R_0), \mu (R_0 - 1)/\beta)$. \section{Numbers} "
    numbers = VALUES % ("0.5", "2") + r" Then $Q_2 = (2, 0.5)$."
    assert found(reviewed(SIR + point + numbers), "equilibrium") == ["holds", "holds"]


def test_rows_with_an_undefined_command_are_an_unread_system(reviewed):
    rows = r"\[ S\pprime = -a S I \] \[ I\pprime = a S I - c I \] So $R_0 = a/c$. \section{Other} "
    review = reviewed(rows + SIR)
    assert any("pprime" in item.reason for item in review.skipped)
    assert found(review, "R0") == ["holds"]


def test_a_spectral_radius_keeps_the_name_that_it_is_given(reviewed):
    text = r"""\[ S' = (1 - p) b - \beta S I - \mu S, \quad I' = \beta S I - \gamma I \]
    The reproduction number is \[ R_v = \rho(FV^{-1}) = \frac{(1 - p) \beta b}{\mu \gamma}. \]
    Without vaccination it is \[ R_0 = \frac{\beta b}{\mu \gamma}. \]
    \section{Stability} \begin{theorem}If $%s > 1$, the disease-free equilibrium is unstable.\end{theorem}"""
    assert found(reviewed(text % "R_v"), "stability") == ["holds"]
    assert "holds" not in found(reviewed(text % "R_0"), "stability")


def test_a_jacobian_may_leave_out_the_last_state(reviewed):
    text = r"""\[ s' = \mu - \beta s i - \mu s, \quad i' = \beta s i - (\gamma + \mu) i,
    \quad r' = \gamma i - \mu r \]
    Hence $R_0 = \beta/(\gamma + \mu)$. At the endemic equilibrium
    \[ J = \begin{pmatrix} -\mu R_0 & -(\gamma + \mu) \\ \mu (R_0 - 1) & 0 \end{pmatrix} \]"""
    assert found(reviewed(text), "jacobian") == ["holds"]


def test_a_primed_constant_is_no_state(reviewed):
    text = r"""\[ \frac{dS}{dt} = b - \beta S I - \mu S \] \[ \frac{dI}{dt} = \beta S I - a I \]
    where \[ a' = \frac{c p}{b} \]"""
    (system,) = reviewed(text).systems
    assert [x.name for x in system.analysis.model.states] == ["S", "I"]


def test_a_value_of_r0_does_not_hide_its_only_formula(reviewed):
    text = r"""\[ S' = (1 - p) b - \beta S I - \mu S, \quad I' = \beta S I - \gamma I \]
    The reproduction number is \[ R_v = \frac{(1 - p) \beta b}{\mu \gamma}. \]
    For $p = 0$ it reduces to \[ R_0 = \frac{\beta b}{\mu \gamma}. \] \section{Numbers}
    Take $b = 1$, $\mu = 0.25$, $\gamma = 0.8$, $p = 0.5$ and $\beta = 0.5$.
    With these values, $R_0 = 2.5$."""
    assert found(reviewed(text), "R0") == ["holds"] * 3


def test_an_input_value_is_no_step(reviewed):
    text = r"For $\beta = 2$, $b = 1$, $\mu = 1$ and $\gamma = 1$ we have $R_0 = 1$."
    assert not found(reviewed(SIR + text), "step")


def test_a_zero_eigenvalue_of_some_matrix_is_not_the_jacobians(reviewed):
    closed = r"\[ S' = -\beta S I, \quad I' = \beta S I - \gamma I \] \section{Matrices} "
    assert not found(reviewed(closed + r"For a closed $A$, $\lambda = 0$ is an eigenvalue."), "eigenvalues")


def test_an_escaped_cross_reference_is_no_formula(tmp_path):
    path = tmp_path / "paper.md"
    path.write_text(
        "$$S' = b - \\beta S I - \\mu S, \\quad I' = \\beta S I - \\gamma I$$\n\n"
        "The eigenvalues of the model (eq. \\[eq:sirws\\]) are those of (eq. \\[eq:sirws\\])."
    )
    review = referee(path)
    assert not review.judgements and not review.skipped


def test_a_correction_puts_no_sign_into_a_denominator(reviewed):
    wrong = r"The endemic equilibrium has $I^* = \frac{\mu (1 - R_0)}{\beta}$."
    (slip,) = (j for j in reviewed(SIR + wrong).judgements if j.verdict.verdict == "refuted")
    assert slip.correction and "}{-" not in slip.correction


@pytest.mark.parametrize(
    ("point", "is_proved"),
    [("(S, I) = (2, 1)", True), ("(S, I) = (3, 1)", False), ("(x, y) = (2, 1)", False)],
)
def test_a_point_in_whole_numbers_must_be_the_point(reviewed, point, is_proved):
    values = r"Take $b = 3$, $\mu = 1$, $\gamma = 0.001$ and $\beta = 0.5$. "
    review = reviewed(SIR + values + f"With these values, the endemic equilibrium is ${point}$.")
    assert ("holds" in found(review, "equilibrium")) is is_proved


def test_a_later_law_of_control_does_not_change_the_equations(reviewed):
    text = SIR + r"That is the reproduction number. As a control we take \[ \beta = \frac{k}{S I} \]"
    assert found(reviewed(text), "R0") == ["holds"]


def test_an_upright_d_needs_no_braces(reviewed):
    text = r"\[ \frac{\mathrm dS}{\mathrm dt} = -a S I, \quad \frac{\mathrm dI}{\mathrm dt} = a S I - c I \]"
    assert len(reviewed(text).systems) == 1


def test_a_list_of_eigenvalues_goes_on_after_a_remark(reviewed):
    text = r"At the disease-free equilibrium the eigenvalues are $-\mu$ (once) and $(\gamma + \mu)(R_0 - 1)$."
    assert found(reviewed(SIR + text), "eigenvalues") == ["holds", "holds"]


def test_a_median_is_not_close_to_the_baseline(reviewed):
    values = r"Take $b = 1$, $\mu = 0.25$, $\gamma = 0.75$ and $\beta = 0.51$. "
    assert found(reviewed(SIR + values + r"With these values, $R_0 = 2.01$."), "R0") == ["holds", "close"]
    assert found(reviewed(SIR + values + r"Sampling gives a median of $R_0 = 2.01$."), "R0") == ["holds"]


def test_an_effective_number_is_no_recovered_class(reviewed):
    review = reviewed(
        r"""\[ S' = b - \beta S I - \mu S, \quad I' = \beta S I - \gamma I, \quad R' = \gamma I - \mu R \]
        At the disease-free equilibrium the reproduction number is $R_e = \frac{\beta b}{\mu \gamma}$.
        Setting $R_e = 1$ gives the critical rate."""
    )
    assert [j.of for j in review.judgements] == ["R0"]


def test_a_jacobian_under_the_label_of_the_origin_is_not_refuted(reviewed):
    review = reviewed(
        r"""\[ S' = r S (1 - S/K) - \beta S I, \quad I' = \beta S I - \gamma I \]
        The equilibria are $E_0 = (0, 0)$ and $E_1 = (K, 0)$. \section{Stability of $E_0$}
        The Jacobian is \[ J = \begin{pmatrix} r & 0 \\ 0 & -\gamma \end{pmatrix} \]"""
    )
    assert "refuted" not in found(review, "jacobian")
