"""The advice that an `Admission` needs from its caller in order to word a refusal or a warning.

An Admission decides whether proposed events may be added to a contract's history. It knows what is
wrong with an event, but not which command or option would put that right, because those belong to
the program around it. `ncess.commands.advice` implements `Advice` for the command line.
"""

from typing import NamedTuple, Protocol


class DateOrderClash(NamedTuple):
    """Describes a file's row that would duplicate a stored event if its day and month were swapped.

    For example, the row says 1/4/2026, and the stored event is the same but for being on 4 January.
    """

    stored_name: str  # the stored event's name, such as OUT-1 or v12
    order_stated: bool = False  # whether the user said that the file is day or month first
    could_be_two_events: bool = False  # whether both may be real, such as two separate outages


class Advice(Protocol):
    """Advice tells a user how to take a step that a refusal or a warning recommends."""

    def how_to_reconcile(self, contract: str) -> str:
        """Return a phrase, to go inside a sentence, on making the store match an edited file."""

    def how_to_retract_copy(self, contract: str, name: str) -> str:
        """Return the command that retracts the named event, which is a copy of another."""

    def how_to_list_names(self, contract: str) -> str:
        """Return a sentence that says where to find the names of a contract's events."""

    def how_to_settle_date_order(self, clash: DateOrderClash) -> str:
        """Return sentences that tell a user how to state whether a row's dates are day first."""
