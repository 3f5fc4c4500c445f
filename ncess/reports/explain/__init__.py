"""Why a figure is what it is, in plain sentences and small tables. Private."""
