"""`pe send` and `pe recv`: a session between two hosts, reported as iperf3 would."""
