"""`pe paper`: the paper's evaluation, run again, with a verdict on each of its claims."""
