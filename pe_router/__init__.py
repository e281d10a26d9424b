"""The router: its economy, queue disciplines, option, link and dataplane."""

from pe_router import compiled

compiled.check()
