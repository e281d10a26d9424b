"""What senders and receivers decide. No I/O and no clock: both engines drive it."""
