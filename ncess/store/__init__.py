"""Keeps every contract's history of events, in one SQLite file or one PostgreSQL schema.

Start at `journal`, which loads and appends histories. It rests on `database` (the shared SQL),
`sqlite` and `postgres` (the connections), and `chain` and `mapper` (an event's bytes and hash).
`memory` caches what was loaded, and `checked_memory` checks that against the store. `backup` and
`backup_file` copy a store, and `feed` reads it for a program that follows it. `user` says who is
recording. The package is private, and is the only one that uses the eventsourcing library.
"""
