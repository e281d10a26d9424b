"""Questions that take many runs: repeats over seeds, deviations and sweeps."""
