"""This private package writes audit packs: folders in which every figure can be checked alone.

Start at `contract.pack_files`, which lists the files of one contract's pack.

  Whole packs:  `contract` makes one, and `portfolio` makes one for every contract.
  The files:    `pages` chooses the HTML pages, `page_files` writes them, and `slow_clock` may add
                a warning. `record` writes the events and terms. `workbook` makes the spreadsheet,
                whose formulas are in `live`, and `contents` picks the sheets that apply.
  The folder:   `folder` replaces an old pack safely, and `manifest` lists the files' digests.
                `check_events.py` is copied into each pack, for an auditor to run.
"""
