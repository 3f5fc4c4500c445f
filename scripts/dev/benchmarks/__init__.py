"""The benchmark. Each module whose name has no leading underscore is a group of targets.

A group has `targets()`, which makes its data in the working folder and yields each `Target`.
"""
