"""Reading a register: a team's own workbook or CSV file, which has a row for each event.

A register either uses ncess's field names as its headings, or comes with a layout file that says
what its sheets, headings and words mean. Where a row could mean two things, it gets a "doubt",
which refuses it until the layout or an edit settles the matter.

    layout     The layout file's model.
    sheets     Finding each table in the file, and the part of the layout that applies to it.
    rows       Reading one table into drafts of events, with the help of:
      columns    Which field each column gives.
      fields     One row's cells as an event's fields.
      doubts     Rows that may not be meant to count.
    dates      The order of day and month.
    guess      Drafting a layout for a user to check, with `samples` and `guess_fields`.

`contents`, `headings` and `statuses` recognise what a cell, a heading or a remark says.
"""
