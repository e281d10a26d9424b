"""The flow logic on real sockets."""
