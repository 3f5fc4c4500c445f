"""Jobs that read a store and draft what a person would record or send: letters, invoices and
reconciliations. Private."""
