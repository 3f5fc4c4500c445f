"""A team's own register of events: its layout, its rows, and a first draft of its layout."""
