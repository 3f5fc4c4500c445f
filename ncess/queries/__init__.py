"""Everything that reads a store. This package is private; `ncess.Store` is its public face.

Every report takes one path: view -> catalogue entry -> Report -> renderer. Start at `answer`.

    answer           answers `status` and `report`, for one contract or for all
    options          holds what the user asked for: as-at, known-at, assumptions and a what-if
    viewpoint        loads one history, and applies those options to it
    catalogue        lists every report; `catalogue_entry` says what an entry can declare
    heading          says which view a report came from, and presents its values

A report over all contracts asks each of them the same question, and joins the answers.

    every_contract   asks, in the processes of `workers`; `gathered` holds the answers
    combined         merges the contracts' rows, and totals their summaries

Some entries of the catalogue have a step of their own.

    portfolio        gives `status` a row for each contract
    sampling         draws one `sample` from all contracts together
    shared_points    finds the connection points that two contracts share, for `findings`

`explain`, `diff` and `log` aren't in the catalogue, but use the same views and headings.
`verify`, `attachments`, `handover` and `departed_readings` read the store without a report's view.
`inspection`, `registers`, `reference` and `tender` need no store, and `next_step` spells commands.

To add a report, write a projection, a layout in `ncess.reports`, and one entry in `catalogue`.
"""
