"""Scenarios that queueing theory can solve. At the default rate, a round is 1 ms."""


def poisson(name, load, **more):
    return {"name": name, "rate": f"{load * 12_000:.0f}kbit", "arrivals": "poisson"} | more


def poisson_load(load, capacity, discipline="fifo"):
    router = {"discipline": discipline, "capacity": capacity}
    return {"router": router, "flow": [poisson("a", load)]}


def priority_classes(loads, discipline):
    """The first class is the highest: priorities and weights follow the cost of delay."""
    flows = [
        poisson(f"class {rank}", load, max_value=10_000, delay_cost=f"{len(loads) - rank}/round")
        for rank, load in enumerate(loads)
    ]
    return {"router": {"discipline": discipline, "capacity": 1000}, "flow": flows}


def window_on_a_path(window, delay_ms):
    return {
        "link": {"delay": f"{delay_ms}ms"},
        "router": {"discipline": "fifo"},
        "flow": [{"name": "a", "window": window}],
    }
