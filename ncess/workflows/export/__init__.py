"""Answers `ncess export`: writes the reports, the contracts and the log as ordinary tables.

The target is a SQLite file, or a folder of CSV files. Start reading at `run`.

    run            replays each contract once, and hands its rows to the target
    moment         fixes the one moment of the store that every table describes
    tables         declares the tables, from the catalogue of reports and the types of event
    columns        works out each column's type from a Python annotation
    rows           makes one contract's rows of every table
    spool          keeps those rows on disk until all the contracts are done
    database       writes a SQLite file, and knows an earlier export from any other database
    csv_folder     does the same for a folder of CSV files

A report that is added to the catalogue gets its table with no change here. The meanings of its
columns go in `ncess/queries/column_meanings.toml`.
"""
