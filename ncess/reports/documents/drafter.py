"""What every document has: its parties, its date, when it is received and the dates that run."""

from datetime import date, datetime
from typing import Generic, Literal

from ncess.render.letter import Blank, Letter, Line, Schedule
from ncess.results import Report
from ncess_domain.calendar import last_moment
from ncess_domain.events.base import FormalNotice
from ncess_domain.events.communications import ContactRole
from ncess_domain.forms.codes import Cited, Rule
from ncess_domain.history.view import E_co, Entry
from projections.contacts import contacts
from projections.contract.replay import Replay

_ZONES = {"WEM": "AWST", "NEM": "AEST"}


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def cited(clause: str) -> str:
    """A clause as a sentence cites it."""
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
        self.letter = Letter()
        self.say, self.heading = self.letter.say, self.letter.heading
        self._sender: Line = []

    def open(
        self,
        title: str,
        sender: Literal["AEMO", "provider"] = "AEMO",
        role: ContactRole = "notices",
        labels: tuple[str, str] = ("From", "To"),
    ) -> None:
        recipient: Literal["AEMO", "provider"] = "provider" if sender == "AEMO" else "AEMO"
        is_invoice = "invoice" in title.lower()
        ours, theirs = (self._address(each, role, is_invoice) for each in (sender, recipient))
        self._sender, event = ours[0], self.event
        self.letter.title, self.letter.parties = title, {labels[0]: ours, labels[1]: theirs}
        signed = long_date(self.contract.opening.at)
        self.letter.particulars = [
            ("Date", self.moment(event.at)),
            ("Reference", event.ref or f"{self.name} {self.entry.name}"),
            ("Contract", f"{self.name}: {self.contract.form.title}, dated {signed}"),
        ]
        if isinstance(event, FormalNotice):
            self.letter.particulars.append(("Sent by", "Post" if event.posted else "Email or hand"))

    def moment(self, moment: date) -> str:
        if not isinstance(moment, datetime):
            return long_date(moment)
        return f"{moment:%H:%M} {_ZONES[self.contract.market.name]} on {long_date(moment)}"

    def cite(self, key: Cited) -> str:
        return cited(self.contract.form.clauses[key])

    def table(self, schedule: Schedule) -> None:
        if schedule.rows:
            self.letter.body.append(schedule)

    def give_reason(self, lead: str, blank: str | None = None) -> None:
        """The event's own reason, which a correction's isn't."""
        reason = None if self.event.corrects else self.event.reason
        if reason:
            self.say(f"{lead} ", reason, "" if reason.endswith((".", "?", "!")) else ".")
        elif blank:
            self.say(f"{lead} ", Blank(blank), ".")

    def close(self, signed: bool = True) -> Letter:
        name = self.entry.name
        running = [
            (long_date(each.due), each.title.words, each.clause)
            for each in self.replay.deadlines
            if name in each.events and each.met_by != name
        ]
        if receipt := self._receipt():
            self.heading("Receipt, and the dates that follow" if running else "Receipt")
            self.say(receipt)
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

    def _receipt(self) -> str | None:
        if not isinstance(self.event, FormalNotice):
            return None
        if not self.contract.form.has(Rule.DEEMED_RECEIPT):
            return "This notice takes effect when it is given."
        received, allows = self.contract.received(self.entry), self.contract.form.allows
        timed = isinstance(self.event.at, datetime) and received == self.entry.at
        when = f"at {self.moment(received)}" if timed else f"on {long_date(received)}"
        why = ""
        if self.event.posted:
            why = f", {allows.post_days} Business Days after it is posted"
        elif received != self.entry.at:
            why = ", the next Business Day"
        elif not timed:
            why = f", if it arrives by {allows.business_closes:%H:%M}"
        return (
            f"Under {self.cite(Rule.DEEMED_RECEIPT)}, this notice is taken to be received "
            f"{when}{why}."
        )

    def _address(
        self, party: Literal["AEMO", "provider"], role: ContactRole, needs_abn: bool
    ) -> list[Line]:
        known = contacts(self.contract, party, last_moment(self.entry.at.date()), role)
        whose = "AEMO's" if party == "AEMO" else "the provider's"
        lines: list[Line] = [[known.name or Blank(f"{whose} name")]]
        if known.abn or needs_abn:
            lines.append(["ABN ", known.abn or Blank(f"{whose} ABN")])
        lines.append(["Attention: ", known.attention or Blank(f"{whose} contact person")])
        if role == "operational":
            lines.append(["Phone: ", known.phone or Blank(f"{whose} phone number")])
        else:
            lines.append([known.address or Blank(f"{whose} address")])
        if known.email or role == "operational":
            lines.append([known.email or Blank(f"{whose} email address")])
        return [*lines, *([f"Cc: {each}"] for each in known.cc)]
