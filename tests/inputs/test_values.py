"""Numbers and names as people type them, and the checks on a changed value."""

import random

import pytest
from plants import EXAMPLE1

from formulation import InputError, solve
from formulation.inputs.names import parameter_for
from formulation.inputs.values import number_for
from formulation.parameters import TABLE


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        (55 / 365, ["55/365", "55 / 365", "(30+25)/365", "55\N{NO-BREAK SPACE}/\t365"]),
        (1000, ["10^3", "10**3", "1E+3", "2*500", "2 \N{MULTIPLICATION SIGN} 500", "1000,0"]),
        (0.05, ["5e-2", ".05", "5%", "5 %", "0,05", "0,050", "5e\N{MINUS SIGN}2"]),
        (5, ["5.", "+5", "$5", "005", "5.000"]),
        (-4, ["-2^2", "\N{EN DASH}4", "\N{EM DASH}4", "2*\N{HYPHEN}2", "1 + -5", "1 - 5", "-£4"]),
        (500, ["500 €", "500€", "€ 500", "£500", "¥500", "₹500", "500$", "NT$500", "500 EUR"]),
        (2000, ["2\xd710³", "2 x 10³", "2·10³", "2 * 10³", "2x10^3", "2\xd710⁺³", "4000\xf72"]),
        (0.05, ["5\xd710⁻²", "5e\N{EN DASH}2", "0,05 €", "1/20"]),
        (0.75, ["1-25%", "1\N{MINUS SIGN}0.25", "0.5+25%"]),
    ],
)
def test_ways_to_write_a_number(value, spellings):
    assert [number_for(text) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("message", "values"),
    [
        ("ambiguous", ["1,000", "12,345.6", "2*1,000", "10 000", "1.5 e-2", "1'000"]),
        ("ambiguous", [f"500{dash}400" for dash in "\u2010\u2011\u2012\u2013\u2014\u2015~\uff5e"]),
        (
            "ambiguous",
            ["500 \u2013 400", "5%\u201310%", "$5\u2013$4", "500--400", "5-10%", "500+20%"],
        ),
        ("ambiguous", ["500+-20", "500 +- 20", "500-+20", "500+/-20", "500±20", "500+\u221220"]),
        ("ambiguous", ["10²", "500¹", "5*20³", "5*10<sup>3</sup>", "1.500 €", "€2,500"]),
        ("two currencies", ["$5+€3"]),
        ("not a number", ["5€50", "€", "5 k€", "2·5"]),
        ("write 55/365", ["55 days", "55days"]),
        ("not a number", ["nan", "inf", "true", "50¢", "1_000", "5%3", "2(3)", "1.2.3", "0x10"]),
        ("not a number", ["(-8)^0.5", "7//2", "()", "__import__('os')", "1.000,5", None, [1]]),
        ("too large", ["1e999", "9^9^9^9", 10**400]),
        ("not finite", ["1e308*10", float("nan")]),
        ("is a date", ["2024-01-12", "1/12/2024", "2024/1/12", "2024-01-12 00:00:00"]),
        ("divides by zero", ["1/0"]),
        ("empty", ["", " "]),
        ("longer than", ["(" * 5000]),
    ],
)
def test_values_that_are_refused(message, values):
    for value in values:
        with pytest.raises(InputError, match=message):
            number_for(value)


def test_ways_to_write_a_name():
    typed = {"λ": "lambda", "lambda_": "lambda", "θ_f": "theta_f", "Theta_F": "theta_f"}
    typed |= {"pc": "p_c", "h_1": "h1", "ĉ_m": "c_m_hat", "Ŝ": "S_hat", "ϖ": "omega"}
    typed |= {"s": "s", "S": "S", "\N{GREEK SMALL LETTER ALPHA}": "alpha"}
    typed |= {p.name.upper(): p.symbol for p in TABLE}
    assert {name: parameter_for(name).symbol for name in typed} == typed


def test_names_pasted_from_latex():
    typed = {r"\theta_f": "theta_f", r"$\theta_{\mathrm{m}}$": "theta_m", r"\(\lambda\)": "lambda"}
    typed |= {r"\hat{S}": "S_hat", r"\hat A": "A_hat", r"$\widehat{c}_{m}$": "c_m_hat"}
    typed |= {r"\hat{h_1}": "h1_hat", r"\varpi": "omega", r"\ell": "l", r"I_{\text{c}}": "I_c"}
    typed |= {"$S$": "S", "$s$": "s", r"\mathit{S}": "S", r"p\_c": "p_c", "\U0001d446": "S"}
    assert {name: parameter_for(name).symbol for name in typed} == typed
    for name in (r"\bar{S}", r"\hat{P}", "S^*", "S*", r"\pi"):
        with pytest.raises(InputError, match="unknown parameter"):
            parameter_for(name)


def test_any_number_reads_back_exactly():
    rng = random.Random(0)
    numbers = [rng.uniform(-10, 10) * 10.0 ** rng.randint(-323, 307) for _ in range(1000)]
    assert [number_for(repr(number)) for number in numbers] == numbers


def test_replace_checks_and_leaves_the_original():
    assert EXAMPLE1.replace(lambda_="10%") == {**EXAMPLE1, "lambda": 0.1}
    assert EXAMPLE1["lambda"] == 0.05
    with pytest.raises(InputError, match="M >= N"):
        EXAMPLE1.replace(M=0)


def test_a_path_in_place_of_parameters():
    with pytest.raises(InputError, match=r"load\('plant.dat'\)"):
        solve("plant.dat")
