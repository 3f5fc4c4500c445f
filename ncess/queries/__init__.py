"""Everything that reads a store. This package is private; `ncess.Store` is its public face.

A store is the database that holds each contract's history of events. A *view* is one history as it
stood at a chosen time (the as-at), using only the events recorded by a cutoff (the known-at). A
view may also assume other interpretations of the contract, or add hypothetical events (a what-if).

To make a report, load a view, pass it to the report's entry in the catalogue, and render the
`Report` that comes back. Start reading at `answer`.

    answer           answers `status` and `report`, for one contract or for all
    options          holds what the user asked for: as-at, known-at, assumptions and a what-if
    viewpoint        loads one history, and applies those options to it
    catalogue        lists every report; `catalogue_entry` says what an entry can declare
    column_meanings  says what each report's columns mean, in words kept in a TOML file
    controls         answers `report controls`, which like `log` may list events dated ahead
    heading          says which view a report came from, and formats its values for users
    corrections      finds the corrections of the events that a report cites

A report over all contracts asks each of them the same question, and joins the answers.

    every_contract   asks, in the processes of `workers`; `gathered` holds the answers
    combined         merges the contracts' rows, and totals their summaries

Three reports need an extra step when they cover all contracts.

    portfolio        gives `status` a row for each contract
    sampling         draws one audit `sample` from all contracts together
    shared_points    finds meters that two contracts both claim, for the `findings` report

`explain`, `diff` and `log` aren't in the catalogue, but use the same views and headings.
`verify`, `attachments`, `handover` and `departed_readings` read the store without a report's view.
`forms` lists, explains and writes out forms of contract.
`following` gives typed events to a program's own projection.
`inspection`, `registers`, `reference` and `tender` need no store. `next_step` writes out the
commands that messages suggest.

To add a report, calculate its figures in the `projections` package, arrange them as rows in
`ncess.reports`, and add one entry to `catalogue`.
"""
