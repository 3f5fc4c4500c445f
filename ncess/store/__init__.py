"""Where histories are kept. The eventsourcing library is used here and nowhere else. Private."""
