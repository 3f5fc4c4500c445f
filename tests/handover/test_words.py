"""How pages spell figures."""

from decimal import Decimal

import pytest

from ncess.render.markup import page_text, prose


@pytest.mark.parametrize(
    ("value", "column", "shown"),
    [
        ("5.123456", "mw", "5.123"),
        ("5.1235", "mw", "5.124"),
        ("4.9994", "mw", "4.999"),
        ("4.9995", "mw", "4.9995"),
        ("0.0001", "mw", "0.0001"),
        ("12345.5", "mw", "12,345.5"),
        ("92.887931", "availability_pct", "92.89"),
        ("89.996", "availability_pct", "89.996"),
        ("45.123456", "price", "45.123456"),
    ],
)
def test_a_quantity_is_shortened_but_never_onto_a_round_figure(value, column, shown):
    assert page_text(Decimal(value), column) == shown


def test_a_sentence_keeps_the_figures_of_its_sums_and_escapes_the_rest():
    assert prose("<b> is 1.583217% of 2.718281 MW") == "&lt;b&gt; is 1.58% of 2.718 MW"
    assert "29.915167 MWh × " in prose("29.915167 MWh × $750")
    assert prose("$10,848,567.75.") == '<span class="whole">$10,848,567.75</span>.'
