"""Counters and histograms, in memory that another process can read while they are written."""
