"""A notice and a 3.7 reduction for one missed condition, and the guarantee that backs them."""

import pytest

NOTICE = "- {type: SecurityForfeitureNotified, ref: %s, at: %s}"
CUT = "- {type: MSQReduced, ref: %s, at: %s, mw: %s, clause: 3.7}"
MET = "- {type: ConditionPrecedentSatisfied, at: %s, condition: CP5}"
PAID = "- {type: SecurityCompensationPaid, at: %s, amount: %s}"
GUARANTEE = "- {type: SecurityProvided, ref: %s, at: %s, amount: 330000, expires: %s}"


@pytest.fixture
def missed(deal):
    """8 MW with $330,000 of Security. CP5 is due on 31 August 2026, and finally on 1 October."""
    return deal.sign(msq_mw="8", security="330000", conditions={"CP5": "2026-08-31"})


def forfeited(deal, as_at=None):
    return deal.summary("security", "forfeited", as_at)


def prompts(deal, as_at):
    return deal.rows("pending", "detail", as_at, {"what": "condition-notify"})


def test_the_prompt_states_both_courses_and_returns_when_the_date_is_missed_again(missed):
    assert prompts(missed, "2026-08-31") == []
    [prompt] = prompts(missed, "2026-09-01")
    assert "forfeits $330,000.00" in prompt
    assert "under 3.7" in prompt
    assert "$41,250.00 for each MW" in prompt
    assert prompt[:-1] in str(missed.report("status", "2026-09-01").rows)
    missed.add(NOTICE % ("N", "2026-09-02"), CUT % ("CUT", "2026-09-07", 6))
    assert prompts(missed, "2026-09-03") == prompts(missed, "2026-10-01") == []
    assert "forfeits $247,500.00" in prompts(missed, "2026-10-02")[0]


def test_each_reduction_limits_the_notice_before_it(missed):
    missed.add(NOTICE % ("N1", "2026-09-02"), CUT % ("C1", "2026-09-07", 6))
    missed.add(NOTICE % ("N2", "2026-10-05"), CUT % ("C2", "2026-10-07", 4))
    days = ("2026-09-06", "2026-09-07", "2026-10-06", "2026-10-07")
    assert [forfeited(missed, day) for day in days] == [
        *("330000.00", "82500.00", "330000.00", "165000.00")
    ]
    assert missed.due("forfeiture-pay", columns="subject due") == [
        *("N1 | 2026-09-16", "N2 | 2026-10-19")
    ]
    assert "(C1), which limits this notice" in str(missed.store.explain("C-1", "N1").rows)


def test_a_notice_in_the_post_is_limited_by_a_reduction_that_overtakes_it(missed):
    missed.add(NOTICE % ("N", "2026-09-02, posted: true"), CUT % ("CUT", "2026-09-03", 6))
    assert forfeited(missed) == "82500.00"


@pytest.mark.parametrize("notified", ["2026-09-04", "2026-09-08"])
def test_a_condition_that_was_met_late_costs_only_the_share_in_either_order(missed, notified):
    missed.add(MET % "2026-09-02", CUT % ("CUT", "2026-09-07", 6))
    assert missed.summary("security", "at_risk") == "0.00"
    missed.add(NOTICE % ("N", notified))
    assert forfeited(missed) == "82500.00"


@pytest.mark.parametrize(
    ("notified", "amount"),
    [("2026-09-02 10:05", "82500.00"), ("2026-09-16", "82500.00"), ("2026-09-17", "330000.00")],
)
def test_a_notice_that_follows_the_cut_is_of_the_same_miss_while_it_is_payable(
    missed, notified, amount
):
    missed.add(CUT % ("CUT", "2026-09-02 10:00", 6), NOTICE % ("N", notified))
    assert forfeited(missed) == amount
    assert ("lacked its ground" in missed.flags("N")) == (amount == "330000.00")


def test_an_extension_on_the_day_of_the_cut_does_not_stop_it_from_answering(missed):
    extension = "- {type: ConditionPrecedentDateExtended, at: 2026-09-07, condition: CP5, due: %s}"
    missed.add(NOTICE % ("N", "2026-09-02"), extension % "2026-09-30", CUT % ("C", "2026-09-07", 6))
    assert forfeited(missed) == "82500.00"


def test_a_termination_is_not_limited(missed):
    end = "- {type: TerminationNoticeIssued, at: 2026-09-03, date: 2026-09-30}"
    missed.add(NOTICE % ("N", "2026-09-02"), end, CUT % ("CUT", "2026-09-07", 6))
    assert forfeited(missed) == "330000.00"


def test_what_was_paid_beyond_the_share_is_to_be_repaid(missed):
    missed.add(NOTICE % ("N", "2026-09-02"), PAID % ("2026-09-04", 330000))
    missed.add(CUT % ("CUT", "2026-09-07", 6))
    assert "AEMO is to repay $247,500.00" in str(missed.report("status", "2026-09-08").rows)


@pytest.mark.parametrize(
    ("paid_on", "state", "deadline"),
    [
        ("2026-09-09", "due", ["2026-09-24 | overdue"]),
        ("2026-09-24", "due-promptly", ["2026-09-24 | overdue"]),
        ("2026-09-25", "due-promptly", []),
    ],
)
def test_the_guarantee_is_kept_until_the_forfeiture_is_recovered(missed, paid_on, state, deadline):
    missed.add(CUT % ("CUT", "2026-09-07", 6), MET % "2026-09-10")
    assert missed.due("security-return", "2026-09-30") == []
    assert "recover that first" in str(missed.report("status", "2026-09-30").rows)
    missed.add(PAID % (paid_on, 82500))
    assert missed.summary("security", "return_due return_state") == f"2026-09-24 | {state}"
    assert missed.due("security-return", "2026-09-30") == deadline
    assert ("security-return" in missed.rows("pending", "what")) == (state == "due-promptly")


@pytest.mark.parametrize(("expires", "is_flagged"), [("2027-01-31", True), ("2027-02-01", False)])
def test_a_guarantee_is_checked_again_when_the_final_date_moves(missed, expires, is_flagged):
    missed.add(GUARANTEE % ("G", "2025-07-01", expires))
    missed.add("- {type: DatesVaried, at: 2026-03-02, final_cp_date: 2026-11-01}")
    assert missed.flags("G", "2026-03-01") == ""
    assert ("has to last until 2027-02-01" in missed.flags("G")) == is_flagged
    missed.add(GUARANTEE % ("G2", "2026-04-01", "2027-06-01"))
    assert missed.flags("G") + missed.flags("G2") == ""


@pytest.mark.parametrize(
    ("expires", "more", "why"),
    [
        ("2026-09-01", "", "expired on 2026-09-01"),
        ("2026-09-02", "", ""),
        ("2027-06-01", "- {type: SecurityReturned, at: 2026-09-01}", "was returned on"),
    ],
)
def test_a_demand_that_no_guarantee_backs_is_flagged(missed, expires, more, why):
    missed.add(
        "\n".join([GUARANTEE % ("G", "2025-07-01", expires), NOTICE % ("N", "2026-09-02"), more])
    )
    assert why in missed.flags("N")
    assert bool(missed.flags("N")) == bool(why)


class TestAgreedMSQ:
    VARIED = "- {type: MSQVaried, ref: V, at: 2026-09-14, from: %s, mw: %s}"

    @pytest.mark.parametrize("base", ["original", "current"])
    @pytest.mark.parametrize("from_", ["2026-09-01", "2026-09-20"])
    def test_it_forfeits_nothing_and_moves_no_earlier_forfeiture(self, missed, from_, base):
        missed.add(CUT % ("CUT", "2026-09-07", 6), self.VARIED % (from_, 12))
        assume = {"forfeiture-base": base}
        assert missed.summary("security", "forfeited", assume=assume) == "82500.00"

    def test_a_later_reduction_is_a_share_of_it_and_an_increase_may_reach_it(self, missed):
        missed.add(self.VARIED % ("2026-09-14", 12), CUT % ("CUT", "2026-09-15", 9))
        assert forfeited(missed) == "82500.00"
        assert "(12 MW)" in missed.refusal("- {type: MSQIncreased, at: 2026-09-21, mw: 12.1}")
        missed.add("- {type: MSQIncreased, at: 2026-09-21, mw: 12}")
        assert missed.rows("msq", "msq_mw change") == [
            *("8 | original", "12 | variation", "9 | reduction", "12 | increase")
        ]


def test_status_gives_the_choice_once_and_before_what_is_overdue(missed):
    rows = missed.report("status", "2026-09-01").rows
    topics = [row["topic"] for row in rows]
    assert topics.index("To decide") < topics.index("Overdue")
    assert sum("$41,250.00" in row["answer"] for row in rows) == 1
