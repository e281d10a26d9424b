"""Ledgers and warnings."""
