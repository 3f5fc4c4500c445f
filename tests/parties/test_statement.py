"""Comparing a contract with a statement. 5 MW earns $2,000 a day, so January earns $62,000."""

import json
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from rules.kit import SPEC, Deal, activation
from support import ROOT, TERMS
from test_manual import blocks, follow

import ncess

AS_AT = "2026-04-30"
OUTAGE = "- {type: UnavailabilityNotified, ref: OUT, at: 2026-01-05, from: 2026-01-05, until: %s}"


def save(deal, *lines, name="statement.csv"):
    (path := deal.folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def compare(deal, *lines, as_at=AS_AT, **options):
    return deal.store.reconcile(deal.name, save(deal, *lines), as_at=as_at, **options)


def explained(deal, amount, period="2026-01", by="month", **options):
    (row,) = compare(deal, f"{by},amount", f"{period},{amount}", **options).rows
    return row["explained_by"]


def faults(deal, *lines, **options):
    with pytest.raises(ncess.Refusal) as refused:
        compare(deal, *lines, **options)
    return refused.value.faults


def workbook(deal, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := deal.folder / "statement.xlsx")
    return path


def january(deal):
    return deal.report("payments", AS_AT, from_="2026-01-01", to="2026-01-31").summary["total"]


# Explanations


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("by", "period", "days"),
    [("month", "2026-01", 31), ("week", "2026-01-05", 7), ("day", "2026-01-05", 1)],
)
def test_each_explanation_has_a_margin_of_a_cent_a_day(ours, by, period, days, sign):
    ours.add(OUTAGE % "2026-01-05 19:30")
    earned = 2000 * days - 1000
    for name, amount in {
        "rounding": earned,
        "OUT": earned + 1000,
        "gst": earned * 11 // 10,
    }.items():
        for cents_off, expected in ((days - 1, [name]), (days, [name]), (days + 1, [])):
            if cents_off or name != "rounding":
                assert (
                    explained(ours, amount + Decimal(sign * cents_off) / 100, period, by)
                    == expected
                )


def test_every_change_that_would_do_is_listed_and_only_the_rest_is_unexplained(ours):
    ours.add(
        OUTAGE % "2026-01-05", (OUTAGE % "2026-01-05").replace("OUT", "TWO").replace("-05", "-09")
    )
    report = compare(ours, "month,amount", "2026-01,60000", "2026-02,56005", "2026-03,62000")
    assert [row["explained_by"] for row in report.rows] == [["OUT", "TWO"], []]
    figures = [report.summary[key] for key in ("ours", "theirs", "difference", "unexplained")]
    assert figures == [176000, 178005, 2005, 5]
    assert json.loads(report.to_json())["rows"][0]["explained_by"] == ["OUT", "TWO"]
    assert "OUT; TWO" in report.render("csv")
    assert "Possible cause: the statement leaves out OUT" in report.render("html")


def test_each_version_before_a_correction_explains_and_so_does_a_retracted_event(ours):
    ours.add(OUTAGE % "2026-01-05")
    for until in ("2026-01-06", "2026-01-08"):
        ours.add((OUTAGE % until).replace("ref: OUT", "corrects: OUT, reason: Longer"))
    assert [explained(ours, amount) for amount in (62000, 60000, 58000, 56000)] == [["OUT"]] * 3 + [
        []
    ]
    assert "v4" in explained(ours, 58000)[0].words
    assert explained(ours, 54000, known_at=3) == []  # a later correction isn't known yet
    ours.add("- {type: EventRetracted, target: OUT, reason: Another contract's}")
    (name,) = explained(ours, 54000)
    assert name == "OUT" and "retracted" in name.words


def test_the_terms_before_a_correction_explain(ours):
    ours.store.append(
        [{**TERMS, "msq_mw": "4", "corrects": "v1", "reason": "Typo"}], contract=ours.name
    )
    assert explained(ours, 62000) == ["v1"]


def test_an_event_takes_with_it_what_cannot_stand_without_it(ours):
    ours.add(
        "- {type: MSQReduced, ref: CUT, at: 2026-01-12, mw: 3, clause: 13.4}",
        "- {type: MSQIncreased, ref: UP, at: 2026-01-20, mw: 4}",
        activation("AN", "2026-03-03 17:30", 2),
        "- {type: ActivationNonComplianceDetermined, ref: NC, at: 2026-03-04, activation: AN}",
    )
    (name,) = explained(ours, 62000)
    assert name == "CUT" and "UP" in name.words
    assert explained(ours, 31 * 1600, "2026-03") == ["AN", "NC"]


def test_the_readings_before_each_revision_explain(ours):
    ours.add(activation("AN", "2026-01-20 17:30", 2))
    amounts = []
    for first, until, mw in (
        ("2026-01-01", "2026-01-22", 5),
        *(("2026-01-20", "2026-01-21", mw) for mw in (5.2, 5.4)),
    ):
        ours.meter(first, until, 10, {"2026-01-20 17:30": [mw, mw]}, at="2026-02-01")
        amounts.append(january(ours))
    assert amounts == [66000, 65840, 65680]
    assert [explained(ours, amount) for amount in amounts[:2]] == [["v4"], ["v5"]]
    assert explained(ours, 62000) == ["AN", "v3"]


def test_an_interpretation_explains_from_whichever_choice_is_assumed(ours):
    ours.add((OUTAGE % "2026-01-07").replace("at: 2026-01-05", "at: 2026-01-07"))
    assert explained(ours, 60000) == ["late-outage-notice=notice-time"]
    assume = {"late-outage-notice": "notice-time"}
    assert explained(ours, 56000, assume=assume) == ["late-outage-notice=stated-start"]


def test_an_explanation_says_if_it_would_upset_periods_that_agree(ours):
    ours.add(OUTAGE % "2026-01-07")
    (row,) = compare(ours, "day,amount", "2026-01-05,2000", "2026-01-06,0", "2026-01-07,0").rows
    assert row["explained_by"] == ["OUT"] and "2 other days" in row["detail"]
    rows = compare(ours, "day,amount", "2026-01-05,2000", "2026-01-08,2000").rows
    assert "other day" not in rows[0]["detail"]


def test_a_service_that_never_started_explains_only_a_statement_that_pays_nothing(store, tmp_path):
    deal = Deal(store, tmp_path).sign(TERMS, conditions={"CP1": "2025-07-01"})
    deal.add("- {type: ConditionPrecedentSatisfied, ref: MET, at: 2025-06-27, condition: CP1}")
    assert explained(deal, 0) == ["MET"]
    report = compare(deal, "day,amount", "2026-01-05,0", "2026-01-06,2000")
    assert (report.rows[0]["explained_by"], report.summary["unexplained"]) == ([], -2000)


def test_an_earlier_version_explains_across_other_events_retractions(ours):
    ours.add(OUTAGE % "2026-01-05", (OUTAGE % "2026-01-05").replace("OUT", "TWO"))
    ours.add("- {type: EventRetracted, target: TWO, reason: Repeated}")
    ours.add("- {type: EventRetracted, target: OUT, reason: Doubted}")
    ours.add((OUTAGE % "2026-01-07").replace("ref: OUT", "corrects: OUT, reason: Longer"))
    (name,) = explained(ours, 60000)
    assert name == "OUT" and "v6" in name.words


# Which periods are compared


def test_it_says_which_periods_were_left_out(ours):
    report = compare(ours, "month,amount", "2026-01,62000")
    assert not report.rows and report.summary["agreed"] == 1
    assert report.summary["left_out"] == ["2025-10 to 2025-12", "2026-02 to 2026-04"]
    assert "2025-11" in report.warnings[0]


@pytest.mark.parametrize(("as_at", "final"), [("21:29", False), ("21:30", True), ("21:31", True)])
def test_a_period_is_final_once_its_service_has_ended(ours, as_at, final):
    report = compare(
        ours, "month,amount", "2026-01,62000", "2026-02,56000", as_at=f"2026-01-31 {as_at}"
    )
    assert report.summary["ours"] == (62000 if final else 61750)
    assert [row["final"] for row in report.rows] == ([] if final else [False])
    assert (report.summary["final"], report.summary["not_begun"]) == (final, ["2026-02"])


def test_a_running_period_is_compared_with_what_it_has_earned_so_far(ours):
    ours.add(OUTAGE % "2026-01-05")
    assert explained(ours, 20000, as_at="2026-01-10") == ["OUT"]
    report = compare(ours, "month,amount", "2026-01,18000", as_at="2026-01-10")
    assert (report.summary["agreed"], report.summary["final"]) == (1, False)
    assert "2026-01" in report.warnings[0]


@pytest.mark.parametrize(("as_at", "earned"), [("17:59", None), ("18:00", 250), ("18:01", 250)])
def test_a_period_is_compared_once_it_has_had_some_service(ours, as_at, earned):
    report = compare(ours, "month,amount", "2026-01,62000", as_at=f"2026-01-01 {as_at}")
    assert report.summary["ours"] == earned


def test_money_outside_the_term_is_a_difference(ours):
    report = compare(ours, "month,amount", "2025-08,0", "2025-09,10", "2030-01,(20)")
    assert [(row["period"], row["ours"], row["difference"]) for row in report.rows] == [
        ("2025-09", 0, 10),
        ("2030-01", 0, -20),
    ]
    assert "no service: 2025-09, 2030-01" in report.warnings[0]


def test_money_that_is_not_final_is_marked(ours):
    ours.add(activation("AN", "2026-01-20 17:30", 2))
    report = compare(ours, "month,amount", "2026-01,66000", "2026-02,1")
    assert [row["final"] for row in report.rows] == [False, True]
    assert report.summary["final"] is False and "$4,000.00" in report.warnings[0]


def test_from_and_to_keep_whole_periods(ours):
    rows = ("2025-12,1", "2026-01,1", "2026-02,1", "2026-03,1")
    report = compare(ours, "month,amount", *rows, from_="2026-01-31", to="2026-02-01")
    assert [row["period"] for row in report.rows] == ["2026-01", "2026-02"]
    assert (report.summary["ours"], report.summary["left_out"]) == (118000, [])


def test_any_day_names_its_week(ours):
    report = compare(ours, "week,amount", "2026-01-10,1", "2026-01-11,14000")
    assert [(row["period"], row["ours"]) for row in report.rows] == [(date(2026, 1, 4), 14000)]
    assert [
        fault.line for fault in faults(ours, "week,amount", "2026-01-04,1", "2026-01-10,1")
    ] == [3]


def test_a_week_cannot_end_on_its_first_day(ours):
    (row,) = compare(ours, "Week ending,amount", "2026-01-10,1").rows
    assert row["period"] == date(2026, 1, 4)
    (fault,) = faults(ours, "Week ending,amount", "2026-01-11,1")
    assert fault.line == 2 and "2026-01-10" in fault.remedy


def test_the_names_whose_rows_were_not_read_are_given_with_the_likeliest_first(ours):
    others = [f"{name},2026-02,1" for name in (*"ABDEFGH", "c-1 (Kiln)")]
    report = compare(ours, "contract,month,amount", "C-1,2026-01,1", *others)
    assert 'those of "c-1 (Kiln)", "A"' in report.warnings[0]


def test_a_contract_named_like_a_total_still_needs_its_period(ours):
    lines = ("contract,month,amount", "TOTAL-1,2026-01,1", "TOTAL-1,,2")
    assert [fault.line for fault in faults(ours, *lines, their_name="TOTAL-1")] == [3]


def test_a_contract_column_narrows_the_rows(ours):
    lines = ("contract,month,amount", "C-1,2026-01,1", "X,2026-01,2", "Y,2026-01,tbc", "Total,,3")
    assert compare(ours, *lines).summary["theirs"] == 1
    assert compare(ours, *lines, their_name="X").summary["theirs"] == 2
    assert "--their-name" in faults(ours, *lines, their_name="Z")[0].remedy
    assert "c-1" in compare(ours, *lines, "c-1,2026-02,1").warnings[0]
    assert faults(ours, *lines[:2], ",2026-02,1")[0].line == 3


# Reading the file


@pytest.mark.parametrize(
    "lines",
    [
        (
            "Statement for C-1,",
            ",",
            "Month,Amount (ex GST)",
            'Oct-25,"$1,234.50"',
            "Nov-25,($20.00)",
            "Dec-25, $-   ",
            'Total,"$1,214.50"',
            "GST,121.45",
        ),
        ("month;amount", "10/2025;1.234,50", "11/2025;-20,00", "12/2025;0", ";1214,50"),
        (
            "amount,month,note",
            "1234.504,31/10/2025,x",
            "-20,1/11/2025,",
            "0,December 2025,",
            "Prepared by finance,,",
        ),
    ],
)
def test_a_table_is_read_as_people_save_it(ours, lines):
    assert [row["theirs"] for row in compare(ours, *lines).rows] == [Decimal("1234.50"), -20, 0]


def test_a_workbook_has_date_cells_and_a_total_that_is_checked(ours):
    rows = [
        ["Payments"],
        ["Month", "Amount"],
        [datetime(2026, 1, 1), 62000.000000001],
        [date(2026, 2, 28), 0.1 + 0.2],
        ["Total", 99],
    ]
    report = ours.store.reconcile(
        "C-1", workbook(ours, Cover=[["Made up"]], Money=rows), as_at=AS_AT
    )
    assert [(row["period"], row["theirs"]) for row in report.rows] == [("2026-02", Decimal("0.30"))]
    assert "$62,000.30" in report.warnings[0]


@pytest.mark.parametrize(
    "layout",
    [
        "{columns: {Period: month, Net: amount}, sheets: {Other: skip}}",
        "sheets: {Money: {columns: {Period: month, Net: amount}, fixed: {contract: C-1}},"
        " Other: skip}",
    ],
)
def test_a_layout_maps_other_headings_in_place_of_the_usual_ones(ours, layout):
    rows = [["Period", "Day", "Net", "Amount"], ["Jan 2026", 31, 5, 6]]
    book = workbook(ours, Money=rows, Other=[["type", "at"], ["NoteAdded", "x"]])
    table = save(ours, *(",".join(map(str, row)) for row in rows))
    for path in (book, table):
        report = ours.store.reconcile("C-1", path, layout=save(ours, layout, name="layout.yaml"))
        assert report.summary["theirs"] == 5


def test_dates_that_seem_to_be_month_first_need_saying_so(ours):
    lines = ("day,amount", "1/5/2026,1", "1/6/2026,1")
    assert "--dates" in faults(ours, *lines)[0].remedy
    report = compare(ours, *lines, dates="month-first")
    assert [row["period"] for row in report.rows] == [date(2026, 1, 5), date(2026, 1, 6)]


def test_every_bad_row_is_refused_by_line(ours):
    rows = (
        "2026-01,1",
        "Jan-26,1",
        "2026-02,",
        "March 2026,",
        "2026-04,tbc",
        "2026-13,1",
        ",7",
        "2026-05,-",
    )
    assert [(fault.line, fault.field) for fault in faults(ours, "month,amount", *rows)] == [
        (3, "month"), (4, "amount"), (5, "amount"), (6, "amount"),
        (7, "month"), (8, "month"), (9, "amount"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "header",
    ["period,net", "month,net", "period,amount", "month,day,amount", "month,amount,amount"],
)
def test_a_header_with_no_known_column_or_too_many_is_refused_by_line(ours, header):
    (fault,) = faults(ours, header, "2026-01,1")
    assert fault.line == 1 and "--layout" in fault.remedy


def test_a_register_of_invoices_is_still_a_register(ours):
    by_column = compare(
        ours, "contract,type,at,month,amount", "C-1,InvoiceIssued,2026-03-02,2026-01,62000"
    )
    layout = save(ours, "sheets: {a: {type: InvoiceIssued}}", name="layout.yaml")
    by_layout = compare(
        ours, "contract,at,month,amount", "C-1,2026-03-02,2026-01,62000", layout=layout
    )
    assert [row["side"] for row in (*by_column.rows, *by_layout.rows)] == ["theirs", "theirs"]


def test_a_statement_with_a_type_column_is_told_how_to_be_read_as_one(ours):
    lines = ("Month,Amount,Type", "2026-01,5,Availability")
    assert "skip" in faults(ours, *lines)[0].remedy
    layout = save(ours, "columns: {Type: skip}", name="layout.yaml")
    assert compare(ours, *lines, layout=layout).summary["theirs"] == 5


def test_a_statement_has_nothing_to_adopt_and_nothing_for_a_facility(ours):
    draft = ours.folder / "adopt.yaml"
    assert "--adopt" in faults(ours, "month,amount", "2026-01,1", adopt=draft)[0].remedy
    assert not draft.exists()
    ours.store.append_files(ROOT / "examples/facility/dsp-01.yaml")
    assert (
        "facility"
        in faults(Deal(ours.store, ours.folder, "DSP-01"), "month,amount", "2026-01,1")[0].problem
    )


def test_earlier_terms_of_a_form_that_lacks_the_assumed_choice_are_passed_over(ours):
    ours.store.append([{**SPEC, "corrects": "v1", "reason": "Wrong form"}], contract=ours.name)
    assert explained(ours, 1, assume={"delivery-tolerance": "ninety-percent"}) == []


# Letters


def test_a_disagreement_lists_the_periods_of_its_invoice(ours):
    ours.add(
        OUTAGE % "2026-01-05",
        "- {type: InvoiceIssued, ref: INV, at: 2026-03-02, month: 2026-01, amount: 62000}",
        "- {type: DisagreementLodged, ref: DIS, at: 2026-03-04, invoice: INV}",
    )
    path = save(ours, "day,amount", "2026-01-04,2000", "2026-01-05,2000", "2026-02-01,777")
    letter = ours.store.draft("C-1", "DIS", against=path).render().decode()
    assert "leaves out OUT" in letter and "$4,000.00" in letter and "$777" not in letter
    assert "2026-01-06 to 2026-01-31" in letter
    register = save(ours, "type,at,month,amount", "InvoiceIssued,2026-03-02,2026-01,1")
    with pytest.raises(ncess.Refusal, match="or a statement"):
        ours.store.draft("C-1", "DIS", against=register)
    with pytest.raises(ncess.Refusal, match="no amount to compare"):
        ours.store.draft("C-1", "DIS", against=save(ours, "month,amount", "2026-02,1"))


def test_the_guide_explains_each_month_as_it_says(tmp_path):
    said = follow(blocks("docs/from-a-spreadsheet.md", "sh"), tmp_path)
    assert "Unexplained -$800.00" in said and "2026-01-22 $800.00 $0.00" in said
    folder = tmp_path / "ncess-demo/examples/spreadsheet"
    with ncess.Store.open(folder / "ncess.db") as store:
        report = store.reconcile(
            "KILN-01", folder / "payments.csv", layout=folder / "layout.yaml", as_at=AS_AT
        )
    assert [(row["period"], row["ours"], *row["explained_by"]) for row in report.rows] == [
        ("2025-11", 23200, "OUT-2"),
        ("2025-12", 24800, "gst"),
        ("2026-02", 20000, "late-outage-notice=notice-time"),
        ("2026-03", 24800, "rounding"),
    ]
