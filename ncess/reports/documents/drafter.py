"""What every document has: its parties, its date, when it is received and the dates that run."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Generic, Literal

from ncess.render.letter import Blank, Letter, Line, Schedule
from ncess.results import Report
from ncess_domain.calendar import last_moment, start_of
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.communications import ContactRole
from ncess_domain.exact import plain
from ncess_domain.forms.codes import Cited, Rule, Topic
from ncess_domain.history.view import E_co, Entry
from ncess_domain.meter.grid import DAY_MINUTES
from projections.contacts import contacts
from projections.contract.replay import Replay

ROWS_LISTED = 40
_ZONES = {"WEM": "AWST", "NEM": "AEST"}


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def number(value: Fraction) -> str:
    """Write a quantity with commas, and with as many decimal places as it has, up to six."""
    return f"{Decimal(plain(value)):,f}"


def cited(clause: str) -> str:
    """A clause as a sentence cites it."""
    if clause.startswith("Contract "):  # which a specification falls back on
        return f"{cited(clause.removeprefix('Contract '))} of the NCESS Contract"
    if heading := re.fullmatch("[A-Z], (.+)", clause):  # of a section with no numbers
        return f"the terms headed “{heading[1]}”"
    if not clause[:1].isdigit():
        return clause
    return f"clauses {clause.replace(', ', ' and ')}" if ", " in clause else f"clause {clause}"


class Drafter(Generic[E_co]):
    """Puts one letter together. `differences` is a reconciliation or a diff to go in it."""

    def __init__(
        self, name: str, replay: Replay, entry: Entry[E_co], differences: Report | None
    ) -> None:
        self.name, self.replay, self.contract = name, replay, replay.contract
        self.entry, self.event, self.differences = entry, entry.event, differences
        self.clause = cited(self.contract.clause_of(entry))
        # A reserve is held by the day, and has its own words.
        self.by_day = self.contract.form.ledger_minutes == DAY_MINUTES
        self.quantity = "reserve" if self.by_day else "Maximum Service Quantity"
        self.letter = Letter()
        self.say, self.heading = self.letter.say, self.letter.heading
        self._sender: Line = []

    def open(
        self,
        title: str,
        sender: Literal["AEMO", "provider"] = "AEMO",
        role: ContactRole = "notices",
        labels: tuple[str, str] = ("From", "To"),
        provider_as_at: datetime | None = None,
    ) -> None:
        """Write the heading. The provider is that of the letter's day, or of `provider_as_at`."""
        recipient: Literal["AEMO", "provider"] = "provider" if sender == "AEMO" else "AEMO"
        is_invoice = "invoice" in title.lower()
        day_ends = last_moment(self.entry.at.date())
        as_at = {"AEMO": day_ends, "provider": provider_as_at or day_ends}
        ours = self._address(sender, as_at[sender], role, is_invoice, sends=True)
        theirs = self._address(recipient, as_at[recipient], role, is_invoice, sends=False)
        self._sender, event = ours[0], self.event
        self.letter.title, self.letter.parties = title, {labels[0]: ours, labels[1]: theirs}
        signed = long_date(self.contract.opening.at)
        self.letter.particulars = [
            ("Date", self.moment(event.at)),
            ("Reference", self.reference(self.entry)),
            ("Contract", f"{self.name}: {self.contract.form.title}, dated {signed}"),
        ]
        if isinstance(event, FormalNotice):
            way = "Post" if event.posted else Blank("how it is sent, by email or by hand")
            self.letter.particulars.append(("Sent by", way))

    def reference(self, entry: Entry[Event]) -> str:
        """Return the number that an event's document bears, which is unique in the store.

        An entry keeps the name under which it was first recorded, whatever ref a correction has.
        """
        # Escaping keeps the contract A/B with the ref C apart from the contract A with B/C.
        contract = self.name.replace("%", "%25").replace("/", "%2F")
        return f"{contract}/{entry.name}"

    def moment(self, moment: date) -> str:
        if not isinstance(moment, datetime):
            return long_date(moment)
        return f"{moment:%H:%M} {_ZONES[self.contract.market.name]} on {long_date(moment)}"

    def cite(self, key: Cited) -> str:
        return cited(self.contract.form.clauses[key])

    def table(self, schedule: Schedule) -> None:
        if schedule.rows:
            self.letter.body.append(schedule)

    def long_table(
        self,
        columns: Sequence[str],
        rows: Sequence[Sequence[str]],
        figures: Sequence[int],
        *totals: Sequence[str],
    ) -> None:
        """Add a table that stops after `ROWS_LISTED` rows, and then says that there are more."""
        self.table(Schedule(columns, [*rows[:ROWS_LISTED], *totals], figures, len(totals)))
        if len(rows) > ROWS_LISTED:
            self.say(
                f"These are the first {ROWS_LISTED} of {len(rows):,}. The rest are available on "
                "request."
            )

    def give_reason(self, lead: str, blank: str | None = None) -> None:
        """The event's own reason, which a correction's isn't."""
        reason = None if self.event.corrects else self.event.reason
        if reason:
            self.say(f"{lead} ", reason, "" if reason.endswith((".", "?", "!")) else ".")
        elif blank:
            self.say(f"{lead} ", Blank(blank), ".")

    def close(self, what: str = "notice", signed: bool = True, formal: bool = True) -> Letter:
        """Only a `formal` one has a time at which it is taken to be received."""
        name = self.entry.name
        running = [
            (long_date(each.due), each.title.words, each.clause)
            for each in self.replay.deadlines
            if name in each.events and each.met_by != name
        ]
        if formal:
            self.heading("Receipt, and the dates that follow" if running else "Receipt")
            self.say(self._receipt(what))
            if running and not isinstance(self.event, FormalNotice):
                self.say(f"These dates run from the date of this {what}, and not from its receipt.")
        elif running:
            self.heading("Dates that follow")
        self.table(Schedule(("By", "What is due", "Clause"), running))
        if signed:
            self.letter.signature = [
                ["Yours faithfully"],
                [Blank("signer's name and position")],
                ["for ", *self._sender],
            ]
        return self.letter

    def _receipt(self, what: str) -> str:
        if not self.contract.form.has(Rule.DEEMED_RECEIPT):
            return f"This {what} takes effect when it is given."
        posted = isinstance(self.event, FormalNotice) and self.event.posted
        sent, allows = start_of(self.event.at), self.contract.form.allows
        received = self.contract.arrival(sent, posted)
        timed = isinstance(self.event.at, datetime) and received == sent
        when = f"at {self.moment(received)}" if timed else f"on {long_date(received)}"
        why = ""
        if posted:
            why = f", {allows.post_days} Business Days after it is posted"
        elif received != sent:
            why = ", the next Business Day"
        elif not timed:
            why = f", if it arrives by {allows.business_closes:%H:%M}"
        clause = self.cite(Topic.RECEIPT_BY_POST if posted else Rule.DEEMED_RECEIPT)
        return f"Under {clause}, this {what} is taken to be received {when}{why}."

    def _address(
        self,
        party: Literal["AEMO", "provider"],
        as_at: datetime,
        role: ContactRole,
        needs_abn: bool,
        sends: bool,
    ) -> list[Line]:
        known = contacts(self.contract, party, as_at, role)
        whose = "AEMO's" if party == "AEMO" else "the provider's"
        lines: list[Line] = [[known.name or Blank(f"{whose} name")]]
        if known.abn or needs_abn:
            lines.append(["ABN ", known.abn or Blank(f"{whose} ABN")])
        lines.append(
            [
                "Contact: " if sends else "Attention: ",
                known.attention or Blank(f"{whose} contact person"),
            ]
        )
        if role == "operational":
            lines.append(["Phone: ", known.phone or Blank(f"{whose} phone number")])
        else:
            lines.append([known.address or Blank(f"{whose} address")])
        if known.email or role == "operational":
            lines.append([known.email or Blank(f"{whose} email address")])
        return lines if sends else [*lines, *([f"Cc: {each}"] for each in known.cc)]
