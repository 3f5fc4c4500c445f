"""Builds the page "Close the month", which leads a manager through the month's steps in order.

Four steps each show one answer of `settle`, and have a form that records its drafts: the invoices,
the revisions, the payment run and the close. Between them come the invoices to send, and last the
accounts. A row is one invoice, payment or close. It has a `ref` if an event is drafted for it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from ncess.pages.forms.new_event import CHECK_FIRST
from ncess.pages.forms.refusals import reworded, with_faults
from ncess.render.blocks import (
    Input,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    Question,
    RelatedLinks,
    Remark,
    Tile,
    Tiles,
)
from ncess.render.content import Content, Row
from ncess.render.forms import EntryForm, FieldGroup, FormField
from ncess.render.links import period_working
from ncess_domain.calendar import add_months
from ncess_domain.exact import counted, format_dollars
from ncess_domain.faults import Fault
from ncess_domain.wording import long_date

STEP_INPUT = "step"  # says which of the page's forms was sent
_MONTHS_OFFERED = 48
_ACTIONS = {
    "issue": "Issue",
    "revise": "Revise",
    "pay": "Pay",
    "close": "Close",
    "wait": "Wait",
    "none": "Nothing",
}


class _StepWords(NamedTuple):
    """Holds the words of one step, and the figures of a row that it shows."""

    number: int
    title: str
    noun: str
    about: str
    figures: Sequence[str]  # the first is the amount that the row's event would record
    if_empty: str


_WORDS_BY_STEP = {
    "invoices": _StepWords(
        1,
        "Invoices",
        "invoice",
        "This covers the month, and each billing week that ends in it. Amounts are without GST.",
        ("amount", "invoiced", "change", "gst"),
        "Nothing is billed for this month.",
    ),
    "revisions": _StepWords(
        2,
        "Revisions",
        "revision",
        "These other periods are now known to have earned more or less than was invoiced.",
        ("amount", "invoiced", "change", "gst"),
        "No other period's invoice needs revising.",
    ),
    "payments": _StepWords(
        4,
        "Payments",
        "payment",
        "This covers the unpaid invoices of every period. Make the transfers, then record them.",
        ("amount_with_gst", "invoice", "provider", "due", "paid_through"),
        "No recorded invoice is unpaid.",
    ),
    "close": _StepWords(
        5,
        "Close the books",
        "close",
        "A close locks the accounts of this month, and of all earlier months. To reopen them, "
        "retract the close from the contract's History.",
        ("earned",),
        "There are no books to close.",
    ),
}


class MonthChoice(NamedTuple):
    """Holds what the manager has chosen at the top of the page, as the address gives it."""

    month: str  # such as "2026-01"
    contract: str | None = None  # None for every contract
    at: str | None = None  # the date to put on the events; None for now
    provisional: str | None = None  # "yes" to invoice money that isn't final
    approved_only: str | None = None  # "yes" to make a contract wait for approval

    def place(self, name: str = "", format: str = "") -> Place:
        """Return the place of the page or, given a name and a format, of one of its downloads."""
        place = Place("portfolio", name, format=format) if name else Place("month-end")
        return place.with_options(**self._asdict())


@dataclass
class MonthStep:
    """A step holds one answer of `settle`, or else the reasons why that was refused."""

    name: str
    rows: Sequence[Row] = ()
    summary: Row = field(default_factory=dict)
    warnings: Sequence[str] = ()
    refused: Sequence[Fault] = ()
    releases: Mapping[str, Sequence[Linked]] = field(default_factory=dict)  # by a waiting row's key
    ticked: Collection[str] | None = None  # the keys of the rows to record; None for all
    faults: Sequence[Fault] = ()  # of its form, when that was sent


class InvoicesToSend(NamedTuple):
    """Holds a row for each of the month's documents, or else the reasons why there are none."""

    rows: Sequence[Row] = ()
    refused: Sequence[Fault] = ()


def key_of(row: Row) -> str:
    """Return what tells a row from the others of its step, even after more is recorded."""
    return "|".join([row["contract"], row.get("period") or row["month"], row.get("provider", "")])


def month_end_page(
    question: Question,
    choice: MonthChoice,
    steps: Mapping[str, MonthStep],
    to_send: InvoicesToSend,
    accounts: Content,
) -> Page:
    """Build the page, with where each step stands at the top."""
    blocks = [
        question,
        Tiles([_standing(step) for step in steps.values()]),
        *_step_blocks(steps["invoices"], choice),
        *_step_blocks(steps["revisions"], choice),
        *_sending_blocks(to_send, choice),
        *_step_blocks(steps["payments"], choice),
        *_step_blocks(steps["close"], choice),
        *_accounts_blocks(accounts, choice),
    ]
    about = f"{_month_in_words(choice.month)}, for {choice.contract or 'every contract'}."
    return Page("Close the month", blocks, about)


def closes_to_check(rows: Sequence[Row]) -> Listing:
    """Return what some closes would lock in the accounts, for their preview."""
    shown = [
        {"contract": row["contract"], "month": _period_of(row), "earned": row["earned"]}
        for row in rows
    ]
    note = (
        "This locks the accounts of the month, and of all earlier months. Any later change to them "
        "will be an adjustment in an open month. Amounts are without GST."
    )
    return Listing("What is closed", shown, note)


def refused_choice_page(question: Question, faults: Sequence[Fault]) -> Page:
    """Build the page that says why a month, a contract or a date can't be chosen."""
    return Page("Close the month", [*_remarks(faults), question])


def choice_question(choice: MonthChoice, contracts: Sequence[str], today: date) -> Question:
    """Return the form that chooses the month, the contract and `settle`'s other options."""
    first_days = (add_months(today.replace(day=1), -back) for back in range(_MONTHS_OFFERED))
    months = {f"{day:%Y-%m}": f"{day:%B %Y}" for day in first_days}
    try:  # a link may lead to a month that is still to come, such as a contract's last
        months.setdefault(choice.month, _month_in_words(choice.month))
    except ValueError:  # the page says what is wrong with it
        months[choice.month] = choice.month
    if_not_final = {"": "Wait for it", "yes": "Invoice it as it stands"}
    if_unapproved = {"": "Go ahead", "yes": "Wait for approval"}
    inputs = [
        Input("month", "Month", choices=months),
        contract_input(contracts),
        Input("at", "Invoice, payment or closing date", hint="If empty, it is today.", type="date"),
        Input("provisional", "Money that isn't final", choices=if_not_final),
        Input("approved_only", "Unapproved records", choices=if_unapproved),
    ]
    filled_in = [blank._replace(value=getattr(choice, blank.name) or "") for blank in inputs]
    return Question(Place("month-end"), filled_in, button="Show")


def contract_input(contracts: Sequence[str], chosen: str | None = None) -> Input:
    """Return the input that chooses one contract, or all."""
    choices = {"": "Every contract", **{name: name for name in sorted(contracts)}}
    return Input("contract", "Contract", chosen or "", choices=choices)


def _standing(step: MonthStep) -> Tile:
    """Return the tile that says how much of a step is ready to record, and how much waits."""
    title = _WORDS_BY_STEP[step.name].title
    ready = sum(bool(row["ref"]) for row in step.rows)
    waiting = sum(row["action"] == "wait" for row in step.rows)
    if step.refused:
        return Tile(title, "Not yet")
    if ready:
        return Tile(title, f"{ready:,} to record", f"{waiting:,} waiting" * bool(waiting), "warn")
    if waiting:
        return Tile(title, f"{waiting:,} waiting", tone="warn")
    return Tile(title, "Nothing to do", tone="good")


def _step_blocks(step: MonthStep, choice: MonthChoice) -> Iterator[PageBlock]:
    """Yield a step's table, its warnings, and the form that records what is ready."""
    words = _WORDS_BY_STEP[step.name]
    title = f"{words.number}. {words.title}"
    if not step.rows:
        yield Remark(_in_sentences(step.refused) or words.if_empty, lead=f"{title}.")
    else:
        yield Listing(title, [_shown(row, step) for row in step.rows], words.about)
    yield from (Remark(_for_page(warning), "warn") for warning in step.warnings)
    ready = [row for row in step.rows if row["ref"]]
    if not ready:
        yield from _remarks(step.faults)
        return
    if step.name == "payments":
        by_bank = format_dollars(step.summary["by_bank_transfer"])
        download = Linked("Download the payment run for Excel", choice.place("payment-run", "xlsx"))
        yield Remark(f"The bank transfers come to {by_bank}, with GST.", links=[download])
    captions = {key_of(row): _caption(row, words) for row in ready}
    ticked = [key for key in captions if step.ticked is None or key in step.ticked]
    boxes = FormField(
        step.name, "Record these", "checkboxes", items=ticked, choices=captions, required=True
    )
    form = EntryForm(
        choice.place(),
        [FieldGroup([boxes], "Leave some out", folded=len(ticked) == len(captions))],
        button=f"Check the {words.noun}{'' if step.name == 'close' else 's'}",
        hidden={STEP_INPUT: step.name},
        note=CHECK_FIRST,
    )
    yield with_faults(form, step.faults)


def _shown(row: Row, step: MonthStep) -> Row:
    """Return a row as its step's table shows it, with links to its working and its release."""
    shown = {"contract": row["contract"], "period": _period_of(row)}
    if row.get("amount") and (row["week"] or row["month"]):
        first_day = row["week"] or _first_day(row["month"])
        working = period_working("week" if row["week"] else "month", first_day, row["contract"])
        shown["period"] = Linked(shown["period"], working)
    shown["to_do"] = _ACTIONS[row["action"]]
    for figure in _WORDS_BY_STEP[step.name].figures:
        shown["pay_by" if figure == "due" else figure] = row[figure]
    shown["why"] = _for_page(row["why"])
    shown["to_release_it"] = list(step.releases.get(key_of(row), ()))
    return shown


def _caption(row: Row, words: _StepWords) -> str:
    """Return the words beside a row's box, such as "PEAK-01, January 2026: $1,234.50"."""
    parts = [row["contract"], _period_of(row), row.get("provider")]
    return f"{', '.join(filter(None, parts))}: {format_dollars(row[words.figures[0]])}"


def _sending_blocks(to_send: InvoicesToSend, choice: MonthChoice) -> Iterator[PageBlock]:
    """Yield the month's recorded invoices, each with its download, and a link to them all."""
    title = "3. Send the invoices"
    if not to_send.rows:
        text = _in_sentences(to_send.refused) or "No invoice is recorded for this month yet."
        yield Remark(text, lead=f"{title}.")
        return
    rows = []
    for row in to_send.rows:
        download = choice.place("invoice", "docx").with_options(
            contract=row["contract"], invoice=row["invoice"], provider=row["provider"]
        )
        blanks = [f"Fill in: {', '.join(row['blanks'])}."] if row["blanks"] else []
        rows.append(
            {
                "contract": row["contract"],
                "period": _period_of(row),
                "provider": row["provider"],
                "amount_with_gst": row["amount_with_gst"],
                "download": Linked(row["file"], download),
                "before_you_send_it": " ".join([*row["cautions"], *blanks]),
            }
        )
    yield Listing(title, rows, "Each is a Word file, as last revised.")
    text = f"Download {counted(len(rows), 'invoice')} as a zip file"
    yield RelatedLinks([Linked(text, choice.place("invoices", "zip"))])


def _accounts_blocks(accounts: Content, choice: MonthChoice) -> Iterator[PageBlock]:
    """Yield the month's row of each contract's accounts, and a link to the whole report."""
    columns = ("closed", "earned", "adjustment", "invoiced", "paid", "accrued", "payable")
    rows = [
        {"contract": row.get("contract", choice.contract)} | {key: row[key] for key in columns}
        for row in accounts.rows
        if row["month"] == choice.month
    ]
    note = (
        "An invoice or a payment counts in the month of its own date. So if this month's invoice "
        "is dated next month, it shows here as accrued, and in next month's accounts as invoiced. "
        "Amounts are without GST."
    )
    yield Listing("6. The accounts", rows, note)
    whole_report = Place("reports", "accounts", contract=choice.contract)
    yield RelatedLinks([Linked("The accounts of every month", whole_report)])


def _period_of(row: Row) -> str:
    """Return a row's period as prose has it: "January 2026", or "Week of 4 January 2026"."""
    period: str = row.get("period") or row["month"]
    if period.startswith("the week of "):
        return f"Week of {long_date(date.fromisoformat(period.split()[-1]))}"
    return _month_in_words(period)


def _month_in_words(month: str) -> str:
    """Return a month such as 2026-01 as "January 2026"."""
    return f"{_first_day(month):%B %Y}"


def _first_day(month: str) -> date:
    """Return the first day of a month such as 2026-01."""
    return date.fromisoformat(f"{month}-01")


def _remarks(faults: Sequence[Fault]) -> list[Remark]:
    """Return each fault as a warning."""
    return [Remark(_in_sentences([fault]), "warn") for fault in faults]


def _in_sentences(faults: Sequence[Fault]) -> str:
    """Return faults in the page's words."""
    return " ".join(reworded(fault, {}) for fault in faults)


def _for_page(text: str) -> str:
    """Return one of `settle`'s sentences, with the page's words for an option or a type."""
    return reworded(Fault(text.replace("--at", "“Invoice, payment or closing date”")), {})
