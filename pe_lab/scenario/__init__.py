"""Scenario files: their schema, their reading, and the plan that both engines run."""
