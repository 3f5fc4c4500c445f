"""ncess."""
