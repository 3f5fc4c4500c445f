"""Forms that are unlike their bases in every number, clause and name, and what they must not say.

Both are made from the base's own written-out file, so a new key is covered, or fails a test.
"""

import re
from datetime import date, time

from ncess_domain.forms.citations import split_citation
from ncess_domain.forms.form_files import written_out

# No value here is one that any base has for any key with the same unit.
UNLIKE = {
    "tolerance_pct": "93",
    "unavailable_limit_pct": "6.5",
    "availability_window_days": "23",
    "longest_outage_days": "8",
    "longest_term_months": "4",
    "price_per": "day",
    "security_pct": "13",
    "liability_ceiling": "77000",
    "least_msq_mw": "1.5",
    "most_msq_mw": "7.5",
    "registration_mw": "7",
    "window_bounds": "09:30-22:30",
    "window_minutes": "180",
    "demonstrations_from": "2025-07-17",
    "demonstration_minutes": "150",
    "test_intervals": "3",
    "test_after_delivery_below_pct": "71",
    "test_after_idle_months": "4",
    "baseline.days_wanted": "9",
    "baseline.days_kept": "7",
    "baseline.days_needed": "8",
    "baseline.look_back_days": "27",
    "baseline.adjustment_from_minutes": "330",
    "baseline.adjustment_until_minutes": "90",
    "baseline.adjustment_cap_pct": "14",
    "baseline.days_compared": "19",
    "baseline.rrmse_limit_pct": "11",
    "allows.post_days": "7",
    "allows.business_closes": "14:45",
    "allows.determine_days": "8",
    "allows.progress_report_months": "4",
    "allows.forfeiture_days": "13",
    "allows.security_return_days": "12",
    "allows.security_outlasts_months": "5",
    "allows.security_outlasts_days": "17",
    "allows.expiry_warning_days": "41",
    "allows.force_majeure_months": "5",
    "allows.window_notice_closes": "15:15",
    "allows.invoice_issue_day": "9",
    "allows.invoice_pay_days": "11",
    "allows.disagreement_days": "26",
    "allows.disagreements_close": "13:45",
    "allows.remedy_days": "14",
    "allows.dismissal_days": "21",
    "names.msq": "Firm Standby Capacity",
    "names.msq_short": "FSC",
}
_DAYS_FOR_MONTHS = {"availability_window_months", "longest_outage_months"}
_NUMBER_WORDS = {
    1: "one", 2: "two", 3: "three", 4: "four", 5: "five", 6: "six", 10: "ten", 20: "twenty",
    30: "thirty", 36: "thirty-six", 40: "forty", 45: "forty-five", 60: "sixty", 80: "eighty",
    90: "ninety",
}  # fmt: skip
_SHARE_WORDS = {10: "(a|one)[ -]tenth", 20: "(a|one)[ -]fifth", 90: "nine[ -]tenths"}
_NOT_WITHIN_A_NUMBER = r"(?<![\w.,$-])"


def settings_of(base):
    """Return the base's numbers, words and clauses, by their keys in a form file."""
    settings = written_out(base).flattened()
    return {key: settings[key] for key in list(settings)[3:] if "interpretations." not in key}


def unlike_form(base, own_clauses=True):
    """Return a form file's keys. Without `own_clauses`, it inherits its clause numbers."""
    form = {"name": "standby", "title": "Standby Deed (made up)", "based_on": base.name}
    settings = settings_of(base)
    if "baseline.days_wanted" in settings:
        settings["baseline.days_kept"] = None
    for position, (key, value) in enumerate(settings.items()):
        if key in _DAYS_FOR_MONTHS:
            key = key.replace("months", "days")
        if key.startswith("clauses."):
            if not own_clauses:
                continue
            unlike = f"{100 + position}.9"
        else:
            unlike = str(not value).lower() if isinstance(value, bool) else UNLIKE[key]
        section, _, inner_key = key.partition(".")
        if inner_key:
            form.setdefault(section, {})[inner_key] = unlike
        else:
            form[key] = unlike
    return form


def telltales(base):
    """Return a pattern for each of the base's numbers with its unit, its names and its clauses."""
    patterns = {}
    for key, value in settings_of(base).items():
        if pattern := _telltale(key, value):
            patterns.setdefault(pattern, key)
    return {key: re.compile(pattern) for pattern, key in patterns.items()}


def _telltale(key, value):
    if key.startswith("clauses."):
        return _clause_pattern(split_citation(value)[1])
    if key.startswith("names."):
        return r"\bMSQ\b|Maximum (Service )?[Qq]uantity"  # whatever the base itself calls it
    if key == "price_per":
        return r"(?i:per MW (per|a) year|MW a year|annual price|yearly price)"
    if key == "window_bounds":
        return value
    if isinstance(value, bool) or (key == "tolerance_pct" and value == 100):
        return None
    if isinstance(value, time):
        return rf"(by|before|after|until) {value:%H:%M}|\b{value.hour - 12} ?pm"
    if isinstance(value, date):
        return f"{value}|{value.day} {value:%B %Y}"
    number = int(value)
    if key == "liability_ceiling":
        return rf"\${number:,}|\${number // 10**6} million"
    spelt = rf"{_NOT_WITHIN_A_NUMBER}(?i:{number}(\.0+)?|{_NUMBER_WORDS.get(number, number)})"
    if key.endswith("_pct"):
        return rf"{spelt} ?(%|per ?cent)|{_SHARE_WORDS.get(number, '(?!)')}"
    if key.endswith("_mw"):
        return rf"{spelt} MW\b"
    if key == "baseline.adjustment_until_minutes":  # a notice period may be an hour too
        return rf"(to|until|and) ({spelt} minutes|(1|one|an) hour) before"
    if key.endswith("_minutes"):
        hours = number // 60
        return rf"{spelt} minutes|{_NOT_WITHIN_A_NUMBER}({hours}|{_NUMBER_WORDS[hours]})[ -]hour"
    if key.endswith("_intervals"):
        return rf"(lasts?|is|be|for) {spelt} (Trading )?[Ii]ntervals"
    if key.endswith("_months"):
        return rf"{spelt}[ -](calendar )?month"
    assert "day" in key, f"No unit is known for {key}."
    return rf"{spelt}(th)?[ -](\w+ )?[Dd]ays?\b|sixth Business Day"


def _clause_pattern(clause):
    """Match a clause where it can't be a quantity: by its own shape, or by the word before it."""
    first = re.escape(
        clause.removeprefix("Contract ").split(", ")[0] if clause[1:2] != "," else clause
    )
    if re.fullmatch(r"\d+(\\\.\d+)?", first):
        return rf"(\b[Uu]nder |\b[Cc]lauses? |Contract |\[){first}(?![\d%]|[.,-]\d| MW|:)"
    if first == "Agreement":
        return r"\[Agreement\]"
    return rf"{_NOT_WITHIN_A_NUMBER}{first}(?!\d)"
