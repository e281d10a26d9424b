"""Networks of edges, as the data that a file would hold."""


def edge(one, other, delay_ms=1, **more):
    return {"between": [one, other], "delay": f"{delay_ms}ms"} | more


def hosts(**routers):
    return [{"name": name, "router": router} for name, router in routers.items()]


def flow(sender, receiver, **more):
    return {"name": f"{sender} to {receiver}", "from": sender, "to": receiver} | more


def network(edges, on, flows, **more):
    base = {"duration": "2s", "warmup": "0.5s", "router": {"discipline": "fifo"}}
    return base | {"edge": edges, "host": hosts(**on), "flow": flows} | more


def grid(width, height):
    """Routers r0-0 and so on, with every delay the same, so that many routes tie."""
    return [
        edge(f"r{x}-{y}", f"r{x + right}-{y + down}")
        for x in range(width)
        for y in range(height)
        for right, down in ((1, 0), (0, 1))
        if x + right < width and y + down < height
    ]


def link_named(result, name):
    return next(link for link in result["links"] if link["name"] == name)
