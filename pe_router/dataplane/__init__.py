"""Real packets: NFQUEUE intake, egress, the control socket and the daemon."""
