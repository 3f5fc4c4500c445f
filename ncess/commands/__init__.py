"""Everything that writes to a store. This package is private: `ncess.api` is its caller.

There is one write path, which has these stages:

    file
      -> drafts      Events as they were written, not yet typed.        admit.read_files
      -> proposals   The same events, with typed values.                admit.admit
      -> Admission   Skips, refuses or admits each, for one contract.   admit.run_admission
      -> receipt     What storing them would change.                    receipts
      -> journal     The store, which takes all of them or none.        append.carry_out

Each kind of write joins that path at its own stage:

    An append goes the whole way.                                       append.plan_events
    An import makes its own proposals, from readings or windows.        imports, readings, windows
    A what-if stops after the Admission, and stores nothing.            what_if.with_what_if
    The inbox makes an append or an import of each file in a folder.    inbox/
    Uploaded files make one append or import, and may raise questions.  load/
    An approval lists what is waiting, and then proposes itself.        approve, approval_listing

`contract_import` makes one contract's events from the readings of an import.
`file_kinds` tells what a file holds, for the inbox and for uploads.
`copies` skips the events that a program read from the store, and appends back.
`advice` words the commands and flags that an Admission's refusals recommend.
"""
