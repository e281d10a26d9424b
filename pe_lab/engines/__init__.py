"""What runs a plan: the simulator, and the emulator with its testbed, private or standing."""
