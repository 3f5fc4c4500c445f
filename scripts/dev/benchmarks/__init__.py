"""Measures ncess against its speed targets. docs/speed.md has the results and the method.

Each module whose name has no leading underscore is a group of targets. A group has a function
`targets()`, which makes its data in the working folder and yields each `Target`.
"""
