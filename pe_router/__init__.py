"""The router: its economy, queue disciplines, option, link and dataplane."""
