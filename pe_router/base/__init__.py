"""Memory, random numbers and a timer heap for the compiled modules."""
