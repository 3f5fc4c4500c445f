"""Files and typed text, read into events and readings. Private."""
