"""The results format: building, storing and showing it."""
