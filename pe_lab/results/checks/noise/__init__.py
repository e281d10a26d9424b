"""Whether the machine kept time well enough for a run's figures, told in at most one warning."""
