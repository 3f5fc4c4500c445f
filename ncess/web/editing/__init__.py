"""Lets people record in the browser, when the server was started with --edit.

A job is one thing that a person does, such as recording an event or loading a file. Every job
follows one protocol, "check, then record", and supplies only a form and a way to make a `Plan`:

    GET the job's place     `job.form` is shown.
    POST it                 `job.plan` is run as a dry run. A refusal shows `job.form` again, with
                            its faults. Otherwise the browser is sent to the preview.
    POST "Change it"        `job.form` is shown, with all that was typed and attached.
    POST "Record"           `job.plan` is run again. It is stored if it is just what was previewed,
                            and the browser is sent to a page that says so. If a contract has
                            changed meanwhile, there is a new preview instead.

To add a job, put a module in `jobs` that has a dictionary JOBS, by kind of place:

    def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
        groups = event_groups(NoteAdded, entry.pages.viewpoint.aggregate, entry.typed)
        form = EntryForm(entry.place, groups, button="Check it")
        return Page("Add a note", [with_faults(form, faults)])

    def _plan(entry: JobEntry) -> Plan:
        event = entry.with_attachments(written_fields(NoteAdded, entry.typed))
        return entry.plan_events([{"type": "NoteAdded", **event}], entry.contract_id)

    JOBS = {"new": Job(_form, _plan)}

- `plan` must depend only on its `JobEntry`, and take the time from `entry.now`. To show the form
  again with no fault, as for a button that adds a row, it raises `Refusal()`.
- A job never writes, and never reads a path that was typed. `entry.uploads` has the files.
- The protocol adds its own inputs to each `EntryForm` of the page that is posted. Their names start
  with "write.". It also lists the files that were uploaded earlier, in their own field.
- tests/handover/editor.py fills in and sends these forms, without a browser.

The modules are:

- `guards`: who may write, and from where.
- `job`: `Job` and `JobEntry`, which are all that a job needs.
- `posted`: what a form sends, and what is carried from page to page so that nothing typed is lost.
- `uploads`: the private folder of uploaded files.
- `form_upload`: the form file that was uploaded with a contract's terms.
- `previews`: what was previewed, for whom, and whether it has been recorded.
- `clashes`: what others have recorded meanwhile.
- `protocol`: the steps above. Its pages are built by `ncess.pages.preview`.
"""
