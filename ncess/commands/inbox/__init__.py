"""The inbox: a folder whose files are recorded one by one, by a run that nobody watches.

`run` is the loop. For each file it uses the other modules in this order:

    listing     which files are in the folder, and which may still be arriving
    survey      which of those hold events, which they name, and the order to take them in
    layouts     what a subfolder's layout.yaml says about its tables
    taking      records one file by the usual write path, and tells its faults from the store's
    rewording   turns a reason's advice about options into advice about the layout
    filing      moves it to done/ or refused/, with the files that it names
    logbook     the hidden file that is the folder's lock, and remembers what a killed run had done
    news        the report: a row for each file, and what has come to need attention

A file is stored before it is moved, and storing a file twice adds nothing. So a run may be killed
at any point, and the next one finishes its work.
"""
