"""What the user is told of a scenario: its faults, and the keys that cannot act."""
