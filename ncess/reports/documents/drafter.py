"""Holds `Drafter`, which writes the parts that every letter and invoice has in common.

A document is drafted for one event of a contract between AEMO, the market operator, and a provider.
A drafting function calls `begin` for the title and parties, then `say`, `heading` and `add_table`
for the body, and `finish` for the receipt, deadlines and signature. Whatever the record doesn't
say is left as a `Blank` for a person to fill in. A caution warns the signer against sending the
document as it is. Under some contracts a notice counts as received some time after it is sent,
and deadlines run from then. Such a notice is a `FormalNotice`. The form is the standard contract
that was used. An `Entry` is a recorded event with its name, which is the user's "ref" or else its
position in the record. An ABN is an Australian Business Number.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Generic, Literal

from ncess.render.letter import Blank, Letter, Line, Schedule
from ncess.results import Report
from ncess_domain.calendar import last_moment, start_of
from ncess_domain.codes import Cited, Rule, Topic
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.communications import ContactRole
from ncess_domain.exact import format_quantity
from ncess_domain.forms.citations import split_citation
from ncess_domain.history.view import E_co, Entry
from ncess_domain.meter.grid import DAY_MINUTES
from ncess_domain.wording import long_date
from projections.contacts import contacts
from projections.contract.replay import Replay

Party = Literal["AEMO", "provider"]

ROWS_LISTED = 40  # about a page of a table
_TIME_ZONES = {"WEM": "AWST", "NEM": "AEST"}  # by market; neither has daylight saving
_LETTERED_SECTION = re.compile("[A-Z], (?P<heading>.+)")  # "B, Payment": cited by heading


def number(value: Fraction) -> str:
    """Write a quantity with commas, and with as many decimal places as it has, up to six."""
    return f"{Decimal(format_quantity(value)):,f}"


def cite_clause(clause: str) -> str:
    """Word a clause reference for use in a sentence.

    "3.7" becomes "clause 3.7", and "3, 4" becomes "clauses 3 and 4". A lettered section such as
    "B, Payment" is cited by its heading. Other references, such as "Schedule 4", are unchanged.
    """
    base_name, inherited_clause = split_citation(clause)
    if base_name:  # a form file took the number from its built-in form
        return f"{cite_clause(inherited_clause)} in the form {base_name}"
    # Some forms only specify a service, and rely on a main contract (the "NCESS Contract") for
    # their general terms. They refer to clause 9 of that contract as "Contract 9".
    if clause.startswith("Contract "):
        return f"{cite_clause(clause.removeprefix('Contract '))} of the NCESS Contract"
    if section := _LETTERED_SECTION.fullmatch(clause):
        return f"the terms headed “{section['heading']}”"
    if not clause[:1].isdigit():
        return clause
    if ", " in clause:
        return f"clauses {clause.replace(', ', ' and ')}"
    return f"clause {clause}"


class Drafter(Generic[E_co]):
    """Puts together the letter for one event, whose type is the class's parameter."""

    def __init__(
        self, name: str, replay: Replay, entry: Entry[E_co], differences: Report | None
    ) -> None:
        """Start an empty letter for `entry`, an event of the contract called `name`.

        `replay` holds the contract's figures. `differences` is a comparison with the other party's
        record, or with an earlier version, if the user wants one in the letter.
        """
        self.contract_name = name
        self.replay = replay
        self.contract = replay.contract
        self.entry = entry
        self.event = entry.event
        self.differences = differences
        self.event_clause = cite_clause(self.contract.clause_of(entry))  # such as "clause 3.7"
        # `ledger_minutes` is the length of the intervals in which availability is judged. Only a
        # contract for emergency reserve uses whole days, so this also identifies that kind of
        # contract.
        self.counts_days = self.contract.form.ledger_minutes == DAY_MINUTES
        self.quantity_name = self.contract.form.names.msq
        self.letter = Letter()
        self._sender_name: Line = []

    def begin(
        self,
        title: str,
        sender: Party = "AEMO",
        role: ContactRole = "notices",
        labels: tuple[str, str] = ("From", "To"),
        provider_as_at: datetime | None = None,
        reference_suffix: str = "",
    ) -> None:
        """Write the title, the parties' addresses, the date and the reference.

        `role` picks which of a party's contacts to use, and `labels` head the sender's and the
        recipient's addresses. Details are as at the end of the letter's day, except that the
        provider's are as at `provider_as_at` if that is given. An invoice uses this to name the
        company that supplied the service, even if the contract has since changed hands.
        `reference_suffix` tells apart several documents for one event.
        """
        recipient: Party = "provider" if sender == "AEMO" else "AEMO"
        end_of_day = last_moment(self.entry.at.date())
        as_at = {"AEMO": end_of_day, "provider": provider_as_at or end_of_day}
        needs_abn = "invoice" in title.lower()  # a tax invoice must show business numbers
        sender_label, recipient_label = labels
        self.letter.title = title
        sender_address = self._address(
            sender, as_at[sender], role, needs_abn=needs_abn, is_sender=True
        )
        recipient_address = self._address(
            recipient, as_at[recipient], role, needs_abn=needs_abn, is_sender=False
        )
        self.letter.parties = {sender_label: sender_address, recipient_label: recipient_address}
        self._sender_name = sender_address[0]

        signed_on = long_date(self.contract.opening.at)
        self.letter.particulars = [
            ("Date", self.long_time(self.event.at)),
            ("Reference", self.reference(self.entry) + reference_suffix),
            ("Contract", f"{self.contract_name}: {self.contract.form.title}, dated {signed_on}"),
        ]
        if isinstance(self.event, FormalNotice):
            means = "Post" if self.event.posted else Blank("how it is sent, by email or by hand")
            self.letter.particulars.append(("Sent by", means))

    def reference(self, entry: Entry[Event]) -> str:
        """Return the number that an event's document bears, which is unique in the store.

        An example is "ACME/notice-1". The number stays the same if the event is later corrected.
        """
        # Without escaping, contract "A/B" with ref "C" would clash with contract "A" and ref "B/C".
        contract = self.contract_name.replace("%", "%25").replace("/", "%2F")
        return f"{contract}/{entry.name}"

    def long_time(self, moment: date) -> str:
        """Write a time as "17:30 AWST on 3 March 2026", or a bare date as "3 March 2026"."""
        if not isinstance(moment, datetime):
            return long_date(moment)
        return f"{moment:%H:%M} {_TIME_ZONES[self.contract.market.name]} on {long_date(moment)}"

    def cite(self, topic: Cited) -> str:
        """Word the clause in which this form of contract deals with a topic, rule or deadline."""
        return cite_clause(self.contract.form.clauses[topic])

    def say(self, *parts: str | Blank) -> None:
        """Add a paragraph, made of text and of blanks to fill in."""
        self.letter.say(*parts)

    def heading(self, text: str) -> None:
        """Start a section."""
        self.letter.heading(text)

    def caution(self, text: str) -> None:
        """Warn the signer of a reason not to send the document as it is."""
        self.letter.cautions.append(text)

    def add_table(self, table: Schedule) -> None:
        """Add a table, unless it has no rows."""
        if table.rows:
            self.letter.body.append(table)

    def add_long_table(
        self,
        columns: Sequence[str],
        rows: Sequence[Sequence[str]],
        *,
        figures: Sequence[int],
        totals: Sequence[Sequence[str]] = (),
    ) -> None:
        """Add a table that stops after `ROWS_LISTED` rows, and then says that there are more.

        `figures` are the indexes of the columns to align right. `totals` are rows for its foot.
        """
        self.add_table(Schedule(columns, [*rows[:ROWS_LISTED], *totals], figures, len(totals)))
        if len(rows) > ROWS_LISTED:
            self.say(
                f"These are the first {ROWS_LISTED} of {len(rows):,}. The rest are available on "
                "request."
            )

    def give_reason(self, lead: str, blank: str | None = None) -> None:
        """Add a paragraph of the words `lead`, followed by the event's recorded reason.

        If there is no reason, add a blank that `blank` describes, or nothing if `blank` is None.
        An event that corrects an earlier one is treated as having no reason, because its `reason`
        says why the record was corrected, and not why the party acted.
        """
        reason = None if self.event.corrects else self.event.reason
        if reason:
            full_stop = "" if reason.endswith((".", "?", "!")) else "."
            self.say(f"{lead} ", reason, full_stop)
        elif blank:
            self.say(f"{lead} ", Blank(blank), ".")

    def finish(
        self, noun: str = "notice", *, signed: bool = True, states_receipt: bool = True
    ) -> Letter:
        """Add the time of receipt, the deadlines that follow and a signature. Return the letter.

        `noun` is what the document calls itself. `signed=False` leaves out the signature, and
        `states_receipt=False` leaves out the paragraph on when the document counts as received.
        """
        # List the deadlines that this event gave rise to (`events` names a deadline's causes). Skip
        # any that this same event satisfied (`met_by`), since nothing remains to be done for it.
        deadlines = [
            (long_date(deadline.due), deadline.title.words, deadline.clause)
            for deadline in self.replay.deadlines
            if self.entry.name in deadline.events and deadline.met_by != self.entry.name
        ]
        if states_receipt:
            self.heading("Receipt, and the dates that follow" if deadlines else "Receipt")
            self.say(self._describe_receipt(noun))
            if deadlines and not isinstance(self.event, FormalNotice):
                self.say(f"These dates run from the date of this {noun}, and not from its receipt.")
        elif deadlines:
            self.heading("Dates that follow")
        self.add_table(Schedule(("By", "What is due", "Clause"), deadlines))
        if signed:
            self.letter.signature = [
                ["Yours faithfully"],
                [Blank("signer's name and position")],
                ["for ", *self._sender_name],
            ]
        return self.letter

    def _describe_receipt(self, noun: str) -> str:
        """Say when the document counts as received, and why."""
        if not self.contract.form.has(Rule.DEEMED_RECEIPT):
            return f"This {noun} takes effect when it is given."
        limits = self.contract.form.allows  # has the days for post, and the close of business
        is_posted = isinstance(self.event, FormalNotice) and self.event.posted
        sent = start_of(self.event.at)  # a bare date becomes midnight; a time is unchanged
        received = self.contract.arrival(sent, is_posted)
        day = long_date(received)
        if is_posted:
            when = f"on {day}, {limits.post_days} Business Days after it is posted"
        elif received != sent:  # it was sent after hours, or on a weekend or holiday
            when = f"on {day}, the next Business Day"
        elif isinstance(self.event.at, datetime):
            when = f"at {self.long_time(received)}"
        else:  # the event has a date, but no time of day
            when = f"on {day}, if it arrives by {limits.business_closes:%H:%M}"
        clause = self.cite(Topic.RECEIPT_BY_POST if is_posted else Rule.DEEMED_RECEIPT)
        return f"Under {clause}, this {noun} is taken to be received {when}."

    def _address(
        self, party: Party, as_at: datetime, role: ContactRole, *, needs_abn: bool, is_sender: bool
    ) -> list[Line]:
        """Return a party's address, name first, with blanks for needed details not on record."""
        contact = contacts(self.contract, party, as_at, role)
        whose = "AEMO's" if party == "AEMO" else "the provider's"
        lines: list[Line] = [[contact.name or Blank(f"{whose} name")]]
        if contact.abn or needs_abn:
            lines.append(["ABN ", contact.abn or Blank(f"{whose} ABN")])
        person = contact.attention or Blank(f"{whose} contact person")
        lines.append(["Contact: " if is_sender else "Attention: ", person])
        if role == "operational":  # such notices go by phone and email, and not by post
            lines.append(["Phone: ", contact.phone or Blank(f"{whose} phone number")])
        else:
            lines.append([contact.address or Blank(f"{whose} address")])
        if contact.email or role == "operational":
            lines.append([contact.email or Blank(f"{whose} email address")])
        if not is_sender:
            lines.extend([f"Cc: {copied_to}"] for copied_to in contact.cc)
        return lines
