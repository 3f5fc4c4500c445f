"""Reading meter and temperature files, and comparing them with the readings in force."""
