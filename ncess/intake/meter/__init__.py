"""This package reads meter and temperature files into the readings of one import.

Start at `files.read_files`. A NEM12 file (AEMO's standard format for meter data) states its own
layout and goes straight to `nem12`. Any other file holds tables, and `table_import` takes each
table through the stages below. A *layout* (`layout`) says what each column holds, in what unit, and
how times are written. Built-in layouts are in `portals`, and the meanings of headings are in
`vocabulary`.

  open     files, batches, headers, embedded_tables   a file becomes tables (`table`)
  resolve  resolve/, stacking                         complete the layout: all guessing is here
  read     read, times, market_time, lengths, values  follow the layout to rows (`series`)
  check    checks/                                    refuse rows that are probably misread
  add      whole_days, adding_up, temperatures        add whole days to the import (`incoming`)

`cells` and `amounts` parse single cells and columns of numbers. The other `nem12_` modules and
`asexml` serve `nem12`. `incoming` keeps its rows in `row_store`, chooses among `repeats`, and drops
those of `departed` points. `context` holds what the store knows and the file doesn't. `notes`
gathers faults and warnings, `layout_records` reports how a file was read, and `revision_messages`
words what the import does to stored readings, which `ncess_domain.meter.revision` decides.
"""
