"""What can be said: events, forms, aggregates and the calendar. No I/O and no clock. Private."""
