"""Reading the files that people give ncess, and turning them into typed events and readings.

People write by hand or export from spreadsheets, so the readers take any spelling that has only
one meaning, and refuse the rest with a file, a line and a remedy. Nothing here writes to a store,
and nothing here is part of the public API.

This file only maps the package. The first list has the modules that read each sort of input. Start
with `drafts` and `events`, which read the events (things that happened under a contract):

    drafts, events      `drafts` reads events with their values as written (see `draft_event`), and
                        `events` then parses those values into typed fields
    register/           a team's own spreadsheet of events
    statement/          somebody's table of what a contract earned in each period
    meter/              meter readings and temperatures
    attachments         files kept with an event as proof (checked by `folders` and `store_files`)
    windows, curves     the hours of each day in which a service is owed; and a generator's output
                        at each temperature
    form_files          a form of contract, from a file or a mapping, with `form_values`
    tenders             a call for offers, and the offers that were submitted
    event_classes       the events that a program gives and gets, with the offsets of `event_times`
    layout_files        a user's description of how one of their tables is laid out
    questions, excerpts what a page asks where a file's meaning is in doubt, and the rows it shows

The layers that those readers share, from bytes up to typed fields:

    text, decoding      open a file and decode it
    documents           parse YAML or JSON (`yaml_documents`, `json_documents`, `document_tree`)
    tables              find the header and rows of a CSV file (`csv_rows`, `decimal_marks`) or a
                        workbook (`workbooks`, `sheet_xml`, `cells`), and check the rows
                        (`row_fitting`, `table_limits`)
    numbers, times, zones, nmis, date_order
                        parse one value, with the helpers in `spelling` (an NMI identifies a meter)
    field_readers, list_items
                        choose the parser for a field from its type annotation
    model_fields, event_types
                        match the names that a user wrote to a model's fields and to event types
"""
