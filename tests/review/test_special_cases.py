"""Right formulas for less than the printed model, and what the rest of a manuscript makes of them."""

import pytest

WATER = r"""\section{Model}
\[ S' = b - \beta S I - \eta S W - \mu S, \quad I' = \beta S I + \eta S W - (\gamma + \mu) I,
\quad W' = \xi I - \delta W \]
"""
GENERAL = r"Hence $R_0 = \frac{b (\beta \delta + \eta \xi)}{\mu \delta (\gamma + \mu)}$. "
DIRECT = r"$R_0 = \frac{b \beta}{\mu (\gamma + \mu)}$"
BOILED = rf"Households that boil their water have {DIRECT}. "
SLOPE = r"We get $\frac{\partial R_0}{\partial \xi} = %s$. "
SEIR = r"""\section{Model}
\[ S' = \mu - \beta S I - \mu S, \quad E' = \beta S I - (\sigma + \mu) E,
\quad I' = \sigma E - (\gamma + \alpha + \mu) I \]
"""


def found(review, of):
    return [j.verdict.verdict for j in review.judgements if j.of == of]


def reasons(review):
    return " ".join(item.reason for item in review.skipped)


def refuted(review):
    return [j.of for j in review.judgements if j.verdict.verdict == "refuted"]


@pytest.mark.parametrize("is_before", [True, False])
def test_special_r0_does_not_stand_for_r0(reviewed, is_before):
    def review(slope):
        parts = [BOILED, SLOPE % slope]
        return reviewed(WATER + GENERAL + "".join(parts if is_before else reversed(parts)))

    assert found(review(r"\frac{b \eta}{\mu \delta (\gamma + \mu)}"), "sensitivity") == ["holds"]
    assert "holds" not in found(review("0"), "sensitivity")
    (wrong,) = (j for j in review(r"\frac{b \eta}{\mu \delta}").judgements if j.of == "sensitivity")
    assert wrong.verdict.verdict == "refuted" and r"\gamma" in wrong.correction


def test_theorem_is_not_proved_with_special_r0(reviewed):
    theorem = r"\begin{theorem}The disease-free equilibrium is unstable if $R_0 > 1$.\end{theorem}"
    (stability,) = (j for j in reviewed(WATER + GENERAL + BOILED + theorem).judgements if j.of == "stability")
    assert stability.verdict.verdict == "holds" and "xi" in stability.verdict.claim.let["R_0"]


def test_only_r0_is_special(reviewed):
    theorem = r"\begin{theorem}The disease-free equilibrium is stable if $R_0 < 1$.\end{theorem}"
    assert not refuted(reviewed(WATER + BOILED + r"\section{Stability}" + theorem))


@pytest.mark.parametrize(
    ("text", "case"),
    [
        (r"In cattle $R_0 = \frac{\beta \sigma}{(\sigma + \mu)(\gamma + \mu)}$.", "alpha = 0"),
        (r"Colds are harmless. Then $S^* = \frac{(\sigma + \mu)(\gamma + \mu)}{\beta \sigma}$.", "alpha = 0"),
        (r"Among pupils the endemic point has $E^* = \frac{\gamma + \mu}{\sigma} I^*$.", "alpha = 0"),
        (r"With $N = S + E + I$, pupils have $N' = \mu - \mu N - \gamma I$.", "alpha = 0"),
        (r"Toxins act at once, and $R_0 = \frac{\beta}{\gamma + \alpha + \mu}$.", "sigma -> infinity"),
        (r"Curfews leave $R_0 = \frac{\beta \sigma}{2 (\sigma + \mu)(\gamma + \alpha + \mu)}$.", "beta/2"),
    ],
)
def test_special_case_in_any_words(reviewed, text, case):
    review = reviewed(SEIR + text)
    assert not refuted(review) and case in reasons(review)


def test_namesakes_made_equal(reviewed):
    review = reviewed(
        r"\[ x' = \beta_1 (1 - x) y - \gamma_1 x, \quad y' = \beta_2 (1 - y) x - \gamma_2 y \]"
        r"For twins the endemic point has $x^* = 1 - \gamma_1/\beta_1$."
    )
    assert not refuted(review) and "beta_2 = beta_1" in reasons(review)


@pytest.mark.parametrize(
    "text",
    [
        r"The basic reproduction number is $R_0 = \frac{\beta \sigma}{(\sigma + \mu)(\gamma + \mu)}$.",
        r"In cattle $R_0 = \frac{\beta \sigma}{(\sigma + \mu)(\gamma - \alpha + \mu)}$.",
        r"In cattle $R_0 = \frac{\beta \gamma}{(\sigma + \mu)(\gamma + \alpha + \mu)}$.",
    ],
)
def test_slip_is_still_refuted(reviewed, text):
    assert refuted(reviewed(SEIR + text)) == ["R0"]


def test_other_formula_beside_the_right_one(reviewed):
    right = r"So $R_0 = \frac{\beta \sigma}{(\sigma + \mu)(\gamma + \alpha + \mu)}$. "
    other = r"$R_0 = \frac{\beta \sigma}{(2 \sigma + \mu)(3 \gamma + \alpha + \mu)}$."
    assert not refuted(reviewed(f"{SEIR}{right}Clinics make it {other}"))
    assert refuted(reviewed(f"{SEIR}{right}Thus {other}")) == ["R0"]


@pytest.mark.parametrize(("label", "wrong"), [("4, with curfew", []), ("Case 4", ["R0"])])
def test_words_in_a_row(reviewed, label, wrong):
    review = reviewed(
        r"\[ S' = \mu - \beta S I - \mu S, \quad I' = \beta S I - (\gamma + \mu) I \]"
        r"So $R_0 = \beta/(\gamma + \mu)$. Take $\mu = 0.125$ and $\gamma = 0.375$."
        r"\begin{tabular}{lll} & $\beta$ & $R_0$ \\ Case 1 & 1.10 & 2.20 \\ Case 2 & 1.20 & 2.40 \\"
        rf"Case 3 & 1.30 & 2.60 \\ {label} & 1.40 & 1.40 \end{{tabular}}"
    )
    assert refuted(review) == wrong


@pytest.mark.parametrize(("corner", "is_refuted"), [("0", False), (r"-\xi", True)])
def test_second_split(reviewed, corner, is_refuted):
    review = reviewed(
        WATER
        + r"""\[ \mathcal F = \begin{pmatrix} \beta S I + \eta S W \\ 0 \end{pmatrix}, \quad
        \mathcal V = \begin{pmatrix} (\gamma + \mu) I \\ \delta W - \xi I \end{pmatrix} \] So
        \[ F = \begin{pmatrix} \beta b/\mu & \eta b/\mu \\ \xi & 0 \end{pmatrix}, \quad
        V = \begin{pmatrix} \gamma + \mu & 0 \\ CORNER & \delta \end{pmatrix} \]""".replace("CORNER", corner)
    )
    assert bool(refuted(review)) == is_refuted


def test_whole_index_is_no_rounded_half(reviewed):
    review = reviewed(
        r"\[ x' = a (1 - x) y - c x, \quad y' = b (1 - y) x - d y \] So $R_0 = \sqrt{a b/(c d)}$, and "
        r"$\Upsilon^{R_0}_d = -1$. Take $a = 6$, $b = 4$, $c = 2$ and $d = 8$."
    )
    assert found(review, "sensitivity") == ["refuted"]


def test_imagined_case_does_not_narrow_a_theorem(reviewed):
    theorem = r"\begin{theorem}The disease-free equilibrium is stable if $R_0 > 1$.\end{theorem}"
    review = reviewed(
        f"{WATER}{GENERAL}If every well were clean, we would have {DIRECT}. We go on. {theorem}"
    )
    assert refuted(review) == ["stability"]


def test_transposed_letters_do_not_commute(verdicts):
    assert not verdicts(r"For these matrices $u^T (A + B) v = u^T v A + B u^T v$.")


def test_supposed_formula_stays_in_its_section(verdicts):
    step = r"\section{Two} We have $k (a + b) = 2 a^2 + 2 a b$."
    assert not verdicts(r"\section{One} Suppose that $k = 2 a$." + step)
    assert verdicts(r"\section{One} Let $k = 2 a$." + step) == ["step holds"]


def test_number_of_one_strain_in_a_step(verdicts):
    text = (
        r"\[ S' = b - \beta_1 S I_1 - \beta_2 S I_2 - \mu S, \quad I_1' = \beta_1 S I_1 - \gamma_1 I_1,"
        r"\quad I_2' = \beta_2 S I_2 - \gamma_2 I_2 \]"
        r"The reproduction numbers are $\mathcal R_k = \frac{\beta_k b}{\mu \gamma_k}$. Thus"
        r"\[ z = \frac{b}{\gamma_1} - \frac{\mu}{\beta_1} = \frac{\mu}{\beta_1} (\mathcal R_1 SIGN 1) \]"
    )
    assert "step holds" in verdicts(text.replace("SIGN", "-"))
    assert "step refuted" in verdicts(text.replace("SIGN", "+"))


@pytest.mark.parametrize(("rate", "count"), [(r"\sigma", 1), (r"\gamma", 0)])
def test_flow_arrives_at_the_rate_of_another(reviewed, rate, count):
    review = reviewed(
        r"\[ S' = b - \beta S I - \mu S, \quad E' = \beta S I - (\sigma + \mu) E, \quad"
        rf" I' = \sigma E - (\gamma + \mu) I, \quad R' = {rate} I - \mu R \]"
    )
    assert len(review.findings) == count


def test_births_are_no_infection(reviewed):
    review = reviewed(r"\[ S' = b (S + I) - \lambda S - \mu S, \quad I' = \lambda S - (\mu + d) I \]")
    assert not review.systems[0].shows_infection


def test_row_with_a_sign_and_a_factor_starts_anew(reviewed):
    review = reviewed(
        r"\begin{align} I' &= \beta S I - \alpha I \\ S' &= -\beta S I \end{align} Hence"
        r"\begin{align} (S + I)' &= -\alpha I \\ -\frac{1}{\alpha}(S + I)' &= I \end{align}"
    )
    assert [len(s.sides) for s in review.document.statements] == [2, 2, 2, 2]
