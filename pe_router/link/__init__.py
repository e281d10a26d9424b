"""The paced link that both engines drive. No I/O and no clock."""
