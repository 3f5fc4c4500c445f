"""The event types of contracts and facilities, in one module for each concept."""
