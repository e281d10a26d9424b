"""Many runs at once: the process pool, repeats over seeds, and confidence intervals."""
