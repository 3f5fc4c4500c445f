"""Tenders, by which the market operator, AEMO, chooses the providers that it will contract with.

A tender holds submissions, each of which offers some megawatts at some cost. This package holds
the data and the criteria. `projections.tender` applies them, to screen and rank the submissions.

    submissions   the models of a tender and a submission, and the types that describe criteria
    criteria      the criteria of each form of tender, as data
    figures       the numbers, given or derived, that are tested against a criterion's threshold
"""
