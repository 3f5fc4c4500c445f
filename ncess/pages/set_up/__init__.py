"""Builds the form on which a contract or a facility is set up, and its terms are corrected.

A paper is the signed document that a person copies from: one variant of a standard form. The terms
are the fields of the opening event. Which terms are asked for follows from that event's model and
from the form, so a new term appears without a change here, under "Other terms" until it is placed.

- `papers`: what can be set up, which terms each has, and the page that chooses between them.
- `own_forms`: the choice of a form that the store holds, or of a form file to upload.
- `layouts`: the order and the words in which each paper has its terms.
- `listed_terms`: the terms that have several inputs, such as the conditions with their dates.
- `companions`: what else the paper says, such as contacts, which is recorded as further events.
- `page`: the form itself.
- `written`: from what was typed to the events to record, and from a refusal back to the inputs.
- `summary`: an opening event in its paper's words, for the preview.
"""
