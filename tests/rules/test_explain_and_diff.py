"""The reasons for a figure, and which figures moved."""

import pytest
from rules.kit import activation, line, outage

import ncess

DAY = "2025-12-10"


@pytest.fixture
def story(signed):
    signed.add(outage("2025-10-01", "2025-10-01"), activation("AN", f"{DAY} 17:30", 2))
    signed.meter(
        "2025-11-25", "2025-12-12", 12, {f"{DAY} 13:30": [16] * 6, f"{DAY} 17:30": [8, 8.6]}
    )
    return signed


def explained(deal, subject, **options):
    report = deal.store.explain(deal.name, subject, **options)
    return report, "\n".join(line(row, "statement clause events") for row in report.rows)


def moves(deal, since, **options):
    report = deal.store.diff(deal.name, since, **options)
    return report, [line(row, "report subject figure before after events") for row in report.rows]


def test_an_interval_gives_its_cause_its_delivery_and_its_money(story):
    report, text = explained(story, f"{DAY} 18:00")
    assert line(report.summary, "state availability activation") == "unavailable | 0.00 | 0.00"
    assert "is unavailable. | 5.3(b)(ii) | AN, v4" in text
    assert "4.4 MW was delivered, which is under-delivery: the least is 4.5 MW" in text
    assert "would have earned 5 MW × $50 = $250" in text
    report, _ = explained(story, f"{DAY}T09:30:00Z")
    assert line(report.summary, "state availability activation") == "available | 250.00 | 2000.00"


def test_an_activation_gives_the_whole_worksheet(story):
    report, text = explained(story, "AN")
    assert [row["topic"] for row in report.rows if "Step" in row["topic"]] == [
        f"Step {number}" for number in range(1, 6)
    ]
    assert "lay -2 MWh from the selected days' mean" in text
    assert "The adjustment is -0.5 MWh, capped" in text
    assert len(report.tables["Step 1: days considered"]) == 10
    assert line(report.tables["Step 2: readings"][-1], "day 17:30") == "mean | -6"
    assert [line(row, "baseline_mwh delivered_mw") for row in report.tables["Delivery"]] == [
        "-6.5 | 5",
        "-6.5 | 4.4",
    ]


def test_an_activation_that_was_called_off_says_so(story):
    story.add(f"- {{type: ActivationNoticeCancelled, ref: OFF, at: {DAY} 16:00, activation: AN}}")
    assert "cancelled before it began. | 6 | AN, OFF" in explained(story, "AN")[1]


def test_a_month_gives_the_sum_that_payments_reports(story):
    report, text = explained(story, "2025-12")
    assert "1,235 MW-intervals × $50 = $61,750" in text
    assert "2.5 MWh × $800 = $2,000" in text
    assert line(report.summary, "total gst") == "63750.00 | 6375.00"
    assert sum(row["total"] for row in report.tables["Trading Days"]) == report.summary["total"]


def test_a_ground_gives_its_count_its_dates_and_its_reading(story):
    report, text = explained(story, "availability")
    assert "2025-10-02: 8 of 8 intervals (100%) were unavailable" in text
    assert "(early-window=elapsed)" in text
    counts = [line(row, "day intervals unavailable holds") for row in report.tables["The count"]]
    assert counts[2:4] == ["2025-10-10 | 72 | 8 | True", "2025-10-11 | 80 | 8 | False"]
    assert "never held" in explained(story, "availability", assume={"early-window": "wait"})[1]


@pytest.mark.parametrize(
    ("subject", "why"),
    [
        (f"{DAY} 12:00", "outside the Service Period"),
        ("2025-09-30 18:00", "hadn't started"),
        ("2026-01-01 18:00", "hasn't ended"),
        ("2026-01", "no day in 2026-01"),
        ("availabilty", "Did you mean availability?"),
    ],
)
def test_a_subject_that_is_not_there_is_refused_with_the_reason(story, subject, why):
    with pytest.raises(ncess.Refusal, match=why):
        explained(story, subject, as_at="2025-12-31")


def test_a_diff_gives_each_figure_before_and_after_with_the_event_that_moved_it(story):
    story.meter(f"{DAY} 18:00", f"{DAY} 18:30", 8.5, at="2026-01-05")
    story.add("- {type: NoteAdded, at: 2026-01-05, description: Meter revised}")
    report, rows = moves(story, "v4")
    assert line(report.summary, "events_recorded intervals_moved total_change") == "2 | 1 | 2050.00"
    assert f"availability | {DAY} 18:00 | state | unavailable | available | v5" in rows
    assert f"delivery | {DAY} 18:00 | delivered_mw | 4.4 | 4.5 | v5" in rows
    assert "invoices | 2025-12 | entitled | 63750.00 | 65800.00 | v5" in rows


def test_a_diff_shows_termination_dates_that_a_correction_moved(story, clock):
    since = f"{clock.now:%Y-%m-%d}"
    clock.advance(days=1)
    story.add(outage("2025-10-01", "2025-10-02").replace("{", "{corrects: v2, reason: Slip, "))
    assert (
        "termination | availability | closed | 2025-10-11 | 2025-10-21 | v2"
        in moves(story, since)[1]
    )


def test_a_reading_on_a_selected_day_is_named_for_the_interval_that_it_moved(story):
    story.meter("2025-12-09 18:00", "2025-12-09 18:30", 13, at="2026-01-05")
    story.add(outage("2026-02-02", "2026-02-02"))
    assert (
        f"availability | {DAY} 18:00 | state | unavailable | available | v5" in moves(story, 4)[1]
    )


def test_intervals_that_leave_the_ledger_are_put_down_to_what_ended_the_term(story):
    story.add(
        outage("2026-02-02", "2026-02-02"),
        "- {type: TerminationNoticeIssued, ref: END, at: 2027-09-01, date: 2027-09-29}",
    )
    assert "availability | 2027-09-30 17:30 | state | available | - | END" in moves(story, 4)[1]


def test_the_mere_passing_of_time_moves_nothing(story, clock):
    clock.advance(days=100)
    assert moves(story, story.version)[1] == []
