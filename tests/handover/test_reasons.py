"""An explanation gives the reason for each figure, in words that can't be mistaken."""

import re
from fractions import Fraction

import pytest

from ncess.render import render

NUMBER = r"([\d,]+(?:\.\d+)?)"


def statements(report, topic):
    return [row["statement"] for row in report.rows if row["topic"] == topic]


def numbers(pattern, text):
    return [Fraction(each.replace(",", "")) for each in re.findall(pattern, text)]


@pytest.mark.parametrize(
    ("name", "subject", "said"),
    [
        ("PEAK", "2025-10", "$131,477.77 a year ÷ 365 days ÷ 8 intervals a day."),
        ("PEAK", "2025-11-06", "$150,000 a year"),  # varied within the day
        ("MIN", "2025-10", "$47.11 a Trading Interval ÷ 6 intervals of 5 minutes."),
        ("IRR", "2025-12", "the charge of $1,234,567.89 ÷ 30 MW ÷ "),
        ("BESS", "2026-09", "48 intervals a day."),
        ("BESS", "2026-10", "for what its Capacity Credits earn."),
    ],
)
@pytest.mark.parametrize("assumed", [False, True])
def test_a_price_is_worked_from_the_agreed_one_and_the_working_comes_to_it(
    stocked, name, subject, said, assumed
):
    assume = {"price-divisor": "all-intervals"} if assumed and name == "PEAK" else None
    found = statements(stocked.explain(name, subject, assume=assume), "Availability")
    assert assume or said in found[-1]
    for text in found:
        product, working = text.split(" The price is ")
        worked = numbers(rf"\${NUMBER}", working)[0]
        for divisor in numbers(f"÷ {NUMBER}", working):
            worked /= divisor
        worked -= sum(numbers(rf"less \${NUMBER}", working))
        assert abs(worked - numbers(rf"× \${NUMBER}", product)[0]) < Fraction(2, 10**6), text


def test_an_interval_and_an_activation_give_their_prices(stocked):
    assert "a year ÷" in statements(stocked.explain("PEAK", "2025-10-02 18:00"), "Money")[0]
    activation = stocked.explain("PEAK", "STEPS")
    (text,) = statements(activation, "Money")
    (mwh,), (price,) = numbers(f"{NUMBER} MWh ×", text), numbers(rf"× \${NUMBER}", text)
    assert abs(mwh * price - Fraction(activation.summary["activation_payment"])) < Fraction(1, 100)


def test_an_interpretation_is_not_called_a_reading_except_to_programs(stocked):
    report = stocked.explain("PEAK", "availability")
    assert b"\nInterpretation  " in render(report, "table")
    assert b"<dt>Interpretation</dt>" in render(report, "html")
    assert b"\nReading," in render(report, "csv")
