"""`pe bench`: how fast and how exact this machine runs the simulator and the router."""
