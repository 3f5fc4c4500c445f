"""Plans to record the files that a person has uploaded, whatever they hold.

The plan is the one that `ncess append` or `ncess import` would make. Where a file's meaning is in
doubt, the refusal's faults carry questions, and the answers stand in for the prompt's flags.

    loading      tells what the files hold, and plans to record them
    answers      turns a file's answers into its layout
    registers    asks what the sheets and headings of a team's own spreadsheet mean
    named_files  lets an event file name only the files that came with it
"""
