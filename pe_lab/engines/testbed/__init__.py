"""The network namespaces: hosts, routers, links and rules."""
