"""Makes the form for any type of event from its model, and reads back what was typed in it.

The blocks themselves (`EntryForm`, `FieldGroup`, `FormField`, `Actions`) are in
`ncess.render.forms`, and a page may also build them by hand. A page uses this package like so:

    typed = dict(place.query)         # or what was posted, or `typed_from_event(event)`
    form = EntryForm(place, event_groups(event_type, aggregate, typed), button="Check")
    fields = written_fields(event_type, typed)       # as a file gives them, for `drafts_from`
    form = with_faults(form, refusal.faults)         # each beside its field, with a summary on top

A fault goes beside the field whose name, less any "event.", is the fault's `field`. Where there is
no contract yet, `form_field` makes one field from a `Shape` (see `shapes_of`) and your own words.

- `shapes`: what kind of value each field of a model takes.
- `typed`: from an event to the text of its inputs, and back.
- `labels`: each field's label and hint.
- `choices`: the options of a field, such as the events that it may name.
- `fields`: which input each field gets, and in what order.
- `entered`: what an event holds, in its form's words.
- `refusals`: faults in the form's words.
- `menu`: the types of event to choose from.
- `new_event`: the pages that record what happened. `place_to_record` links to a filled-in form.
- `mending`: the pages that correct and retract.
"""
