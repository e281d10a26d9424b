"""The engine with real packets."""
