"""Holds the order and the words in which each paper has its terms.

A layout is a list of sections, which follow the paper's own headings. A section names terms, which
are fields of the opening event, and companions (see `companions`). A name that a variant of the
paper lacks is passed over. "contract" is the name under which the store will keep it.

A term's words are its label and, after any "|", its hint. A term with no words here is labelled
from its name, and its description is its hint.
"""

# A table is easier to read with one field on each line, however long.
# ruff: noqa: E501

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class PaperSection(NamedTuple):
    """A section is one heading of the paper, and what is asked under it."""

    title: str
    names: str  # separated by spaces
    about: str = ""

    @property
    def title_on_any_paper(self) -> str:
        """Return the title without the built-in form's numbers or names for its parts."""
        return self.title.rpartition(": ")[2].replace("Contract Details", "The main terms")


_POINTS = "One on each line. You can paste a column from Excel."
_WITHOUT_GST = "Prices are without GST."
_PERIOD = "in market time, as in 17:30-21:30."

# Each term's unit, where its type alone doesn't give it.
_UNITS = {
    "availability_price_per_interval": "$ per MW per Trading Interval",
    "activation_price": "$ per MWh",
    "pre_activation_price": "$ per MW",
    "notice_minutes": "minutes",
    "min_activation_intervals": "Trading Intervals",
    "max_activation_intervals": "Trading Intervals",
    "interval_minutes": "minutes",
    "non_delivery_days_before": "days",
    "non_delivery_days_after": "days",
}
# The words for some options, by term and then by option.
CAPTIONS = {
    "provider_status": {"market-participant": "Market Participant", "unregistered": "Unregistered Service Provider"},
    "baseline_method": {"fixed": "A fixed figure", "ten-day": "Worked out from earlier days, for a load"},
    "region": {"NSW": "New South Wales", "VIC": "Victoria"},
    "reserve_type": {"load": "Load reduction", "generation": "Generation increase"},
    "service_days": {"all": "Every day", "weekdays": "Weekdays only"},
}  # fmt: skip


class PaperLayout(NamedTuple):
    """A layout says how to ask for the terms of one paper, or of both its variants."""

    about: str  # helps a person to choose it
    sections: Sequence[PaperSection]
    words: Mapping[str, str]  # by term
    units: Mapping[str, str] = _UNITS  # by term


_CONTRACT_WORDS = {
    "contract": "Short name for the contract|Your own choice, such as PEAK-2026. Every page and report uses it, and it can't be changed later.",
    "at": "Date of signing",
    "provider": "Service Provider|Its legal name.",
    "earliest_start": "Commencement Date|The date that the paper names. Service starts later if a Condition Precedent is still unmet then.",
    "end_date": "End Date|The contract ends at 08:00 on this day.",
    "final_cp_date": "Final Condition Precedent Satisfaction Date",
    "provider_status": "Service Provider Registration Status|This decides who issues the invoices.",
    "msq_mw": "Maximum Service Quantity",
    "security": "Security|Including GST. Leave it empty if there is none.",
    "service_equipment": "Unregistered Service Equipment",
    "connection_points": f"Designated Connection Points|Their NMIs, if they are known yet. {_POINTS}",
    "availability_price": "Availability Price",
    "availability_price_per_interval": "Or the Availability Price by the interval",
    "activation_price": "Activation Price",
    "notice_minutes": "Activation Notice Period",
    "min_activation_mw": "Minimum Activation Quantity",
    "min_activation_intervals": "Minimum Activation Event Duration",
    "max_activation_intervals": "Maximum Activation Event Duration",
    "service_window": f"Service Period|The usual hours of each day, {_PERIOD}",
    "holidays": "Public holidays|One date on each line, day first. Left empty, they are the state's.",
    "week_start": "First day of a Trading Week",
    "conditions": "Conditions Precedent",
    "interpretations": "How unclear clauses are read",
    "attachments": "The signed contract|It is kept with the terms, and goes to the other party in an audit pack.",
}  # fmt: skip

_RELIABILITY_CONTRACT = PaperLayout(
    "The full contract, which has Contract Details and five schedules.",
    (
        PaperSection("The contract", "contract at attachments"),
        PaperSection("Contract Details", "provider earliest_start end_date final_cp_date provider_status msq_mw security addresses"),
        PaperSection("Clause 4.4: Service Period", "service_window windows"),
        PaperSection("Schedule 1: Conditions Precedent", "conditions", "Give each one's Satisfaction Date. One with no date is left out, and service won't wait for it."),
        PaperSection("Schedule 3(a): Equipment and connection points", "service_equipment connection_points"),
        PaperSection("Schedule 3(b): Prices", "availability_price activation_price prices", _WITHOUT_GST),
        PaperSection("Schedule 3(c): Service Limitations", "notice_minutes min_activation_mw min_activation_intervals max_activation_intervals", "These are the standard form's figures. Change any that your paper changes."),
        PaperSection("Schedule 5: Operational Contact Persons", "contacts"),
    ),
    _CONTRACT_WORDS,
)  # fmt: skip

_SPECIFICATION_SECTIONS = (
    PaperSection("The contract", "contract at attachments provider provider_status addresses"),
    PaperSection("Paragraph 2: Service details", "msq_mw earliest_start final_cp_date end_date service_window windows"),
    PaperSection("Paragraph 3: Service Equipment", "service_equipment connection_points"),
    PaperSection("Activation", "notice_minutes min_activation_intervals max_activation_intervals", "These are the specification's figures. Change any that your paper changes."),
    PaperSection("Paragraph 5.2: Baseline Quantity", "baseline_method baseline_mw"),
    PaperSection("Paragraph 5.5: Payment", "availability_price availability_price_per_interval activation_price prices", f"Give the Availability Price in one way or the other. {_WITHOUT_GST}"),
    PaperSection("Paragraph 6.2: Conditions Precedent", "conditions", "List each one that your contract has. Service waits only for those that are listed."),
    PaperSection("Paragraph 6.3: Force majeure", "force_majeure"),
    PaperSection("Paragraph 6.4: Security", "new_equipment reserve_capacity_security security"),
    PaperSection("Operational contacts", "contacts"),
)  # fmt: skip
_SPECIFICATION_WORDS = _CONTRACT_WORDS | {
    "provider": "NCESS provider|Its legal name.",
    "provider_status": "The provider's registration|This decides who issues the invoices.",
    "msq_mw": "Service Quantity",
    "final_cp_date": "Final date for the Conditions Precedent",
    "service_equipment": "Service Equipment",
    "connection_points": f"Connection points|Their NMIs or facility codes, if they are known yet. {_POINTS}",
    "notice_minutes": "Notice of an activation",
    "min_activation_intervals": "Shortest activation",
    "max_activation_intervals": "Longest activation",
    "baseline_method": "How is the Baseline Quantity found?",
    "baseline_mw": "Fixed Baseline Quantity|In the direction of the service.",
    "force_majeure": "Does the facility qualify for force majeure?",
    "new_equipment": "Is the equipment yet to enter service?|If so, the Security is worked out from the contract's value.",
    "reserve_capacity_security": "Reserve Capacity Security|Any that is already lodged for the same capacity.",
    "security": "Security|Only if the contract states a figure, which is then used as it stands.",
}  # fmt: skip

_INTERIM_RESERVE = PaperLayout(
    "Reserve in New South Wales or Victoria, for a lump sum.",
    (
        PaperSection("The agreement", "contract at attachments provider addresses"),
        PaperSection("Schedule 2: The reserve", "msq_mw region reserve_type connection_points"),
        PaperSection("Schedule 2: Operational information", "service_window service_days works_holidays notice_minutes max_activation_intervals max_activations"),
        PaperSection("Schedule 2: Measurement", "interval_minutes baseline_mw"),
        PaperSection("Schedule 3: Prices", "first_day last_day pre_activation_price activation_price availability_charge termination_charge termination_schedule", _WITHOUT_GST),
        PaperSection("Non-delivery", "non_delivery_days_before non_delivery_days_after", "A shortfall loses the Availability Charge for some days on either side of it."),
        PaperSection("Testing and security", "test_by security"),
        PaperSection("Operational contacts", "contacts"),
    ),
    _CONTRACT_WORDS | {
        "provider": "Reserve provider|Its legal name.",
        "msq_mw": "Total Reserve",
        "region": "Region",
        "reserve_type": "Reserve type",
        "connection_points": f"Connection points|The NMI of each site. {_POINTS}",
        "service_window": f"Hours in which it can be activated|Left empty, it is all day. Otherwise give them {_PERIOD}",
        "service_days": "Days on which it is available",
        "works_holidays": "Is it available on public holidays?",
        "notice_minutes": "Lead time for an activation",
        "max_activation_intervals": "Longest activation",
        "max_activations": "Most activations over the term",
        "interval_minutes": "Length of a meter interval",
        "baseline_mw": "Fixed baseline|Only for generation. A load's baseline comes from its readings.",
        "first_day": "First day of the Reserve Period",
        "last_day": "Last day of the Reserve Period",
        "pre_activation_price": "Pre-Activation Charge",
        "activation_price": "Usage or Activation Charge",
        "availability_charge": "Availability Charge|The total for the Reserve Period.",
        "termination_charge": "Early Termination Charge|The initial amount, if it falls evenly day by day.",
        "termination_schedule": "Or the Early Termination Charge in steps|One on each line: the date from which it applies and then the dollars, as in 1/12/2026: 50000. You can paste two columns from Excel.",
        "non_delivery_days_before": "Lost before a shortfall",
        "non_delivery_days_after": "Lost after a shortfall",
        "test_by": "Last day for testing the reserve",
        "security": "Security|Leave it empty if there is none.",
        "week_start": "First day of a billing week",
        "attachments": "The signed agreement|It is kept with the terms, and goes to the other party in an audit pack.",
    },
    _UNITS | {"max_activation_intervals": "meter intervals"},
)  # fmt: skip

_CAPACITY_TESTING = PaperLayout(
    "Its credits are checked by observation or by a test.",
    (
        PaperSection("The facility", "contract at attachments provider addresses connection_points"),
        PaperSection("Capacity Credits", "capacity_credits year"),
        PaperSection("Fuel and temperature", "fuels temperature_source curve"),
        PaperSection("Availability and demand", "available_hours available_days demand"),
        PaperSection("Operational contacts", "contacts"),
    ),
    {
        "contract": "Short name for the facility|Your own choice, such as its facility code. Every page and report uses it, and it can't be changed later.",
        "at": "Date of registration",
        "attachments": "Its papers|They are kept with the terms, and go to the other party in an audit pack.",
        "provider": "Market Participant|Its legal name.",
        "connection_points": f"Connection points|The NMIs or facility codes at which it is metered. {_POINTS}",
        "capacity_credits": "Capacity Credits|As first assigned for the year.",
        "year": "Capacity Year|The year in which it starts, such as 2026. Left empty, it is the one that starts nearest to the date of registration.",
        "fuels": "Fuels|One in each box. It is taken to run on the first until a change is recorded.",
        "temperature_source": "Where its temperature is measured",
        "available_hours": f"Hours in which it is available|Left empty, it is all day. Otherwise give them {_PERIOD}",
        "available_days": "Days on which it is available|If none is ticked, it is every day.",
        "holidays": _CONTRACT_WORDS["holidays"],
        "interpretations": _CONTRACT_WORDS["interpretations"],
    },
)  # fmt: skip

# By the name of the form.
LAYOUTS = {
    "reliability-contract": _RELIABILITY_CONTRACT,
    "reliability-spec": PaperLayout("More Injection or less Withdrawal, in the evening peak.", _SPECIFICATION_SECTIONS, _SPECIFICATION_WORDS),
    "minimum-demand": PaperLayout(
        "More Withdrawal or less Injection, in the middle of the day.",
        _SPECIFICATION_SECTIONS,
        _SPECIFICATION_WORDS | {"service_window": "Service Period|The usual hours of each day, in market time."},
    ),
    "interim-reserve": _INTERIM_RESERVE,
    "capacity-testing": _CAPACITY_TESTING,
}  # fmt: skip
