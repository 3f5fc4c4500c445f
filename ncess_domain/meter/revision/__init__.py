"""The rules for importing meter readings over stored ones: what prevails, and what changes.

These modules take readings that have been parsed, and return typed results. Reading the files and
wording the results are left to `ncess.commands.readings`. A channel is one series of readings at a
connection point, and is in service for as long as the point's reading needs a value from it.

rules       decides, cell by cell, whether an arriving reading or the stored one prevails.
comparison  applies those rules to a whole import, and gathers what is to be stored.
in_service  decides when a channel that lacks values is still in service.
evidence    gathers what an import and the store show of each channel, for `in_service` to judge.
rereading   finds earlier imports that took other readings from the same source.
"""
