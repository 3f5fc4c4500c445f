"""The commands and flags to suggest when ncess refuses to append (store) a user's events.

`ncess_domain.admission` decides what is wrong with a proposed event, and knows nothing of the
command line. It is given `COMMAND_LINE_ADVICE`, and builds these words into its remedies.
An event's name is its ref, which a user gave it, or else its version, as in v12.
"""

from ncess_domain.admission.advice import Advice, DateOrderClash


class _CommandLineAdvice(Advice):
    """This Advice is in terms of the `ncess` command."""

    def how_to_reconcile(self, contract: str) -> str:
        """Return a phrase, to go inside a sentence, on making the store match an edited file."""
        command = f'ncess reconcile "{contract}" FILE --adopt changes.yaml'
        return f"run `{command}`, and append what it writes"

    def how_to_retract_copy(self, contract: str, name: str) -> str:
        """Return the command that retracts the named event, which is a copy of another."""
        # A retraction with no reason gets a warning, so the command supplies one: "Edit".
        return f'ncess record "{contract}" EventRetracted --target {name} --reason Edit'

    def how_to_list_names(self, contract: str) -> str:
        """Return a sentence that says where to find the names of a contract's events."""
        return f"`ncess log {contract}` lists the names."

    def how_to_settle_date_order(self, clash: DateOrderClash) -> str:
        """Advise on a file's row that would equal a stored event if its day and month were swapped.

        For example, the row's 04/01 is read as 4 January, and the stored event is on 1 April. Dates
        are read day first unless the user states an order with --dates. So if no order was stated,
        --dates month-first makes the row match the stored event. Giving the row a ref of its own
        marks it as a separate event.
        """
        name = clash.stored_name
        if clash.order_stated:
            return f"If {name} was misread, add `corrects: {name}`; if both happened, add a ref."
        if clash.could_be_two_events:
            return "If they are one event, give --dates month-first. If both happened, add a ref."
        return f"Give --dates month-first if {name} is right, or --dates day-first to correct it."


COMMAND_LINE_ADVICE: Advice = _CommandLineAdvice()
