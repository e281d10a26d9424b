"""The typed result, and how each figure is computed."""
