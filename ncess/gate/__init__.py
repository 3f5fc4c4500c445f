"""Checks every file that ncess writes: what it may replace, and who may read it.

Callers write through `files` and `folders`. `rules` says what each kind of file may replace.
`sources` tracks what a command has read, and `access` closes the output to anyone who can't read
all of that. docs/written-files.md describes the behaviour.
"""
