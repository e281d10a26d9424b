"""Queueing theory's results, which share no code with the product. Times are in rounds."""

from math import exp, factorial, sqrt

import numpy as np


def md1_delay(load):
    """Pollaczek and Khinchine's mean wait for a constant service time, and the service itself."""
    return 1 + load / (2 * (1 - load))


def md1k(load, capacity):
    """The loss and the mean delay with room for `capacity` packets, the one in service included.

    It solves the Markov chain of the number that each departing packet leaves behind.
    """
    steps = np.zeros((capacity, capacity))
    for left in range(capacity):
        waiting = max(left - 1, 0)
        for arrivals in range(capacity - 1 - waiting):
            steps[left, waiting + arrivals] = exp(-load) * load**arrivals / factorial(arrivals)
        steps[left, -1] = 1 - steps[left].sum()
    left_behind = np.linalg.matrix_power(steps, 2**14)[0]
    admitted = 1 / (left_behind[0] + load)
    queue = admitted * left_behind @ np.arange(capacity) + (1 - admitted) * capacity
    return 1 - admitted, queue / (load * admitted)


def cobham_delays(loads):
    """Each class's mean delay under priorities that interrupt no service, the highest first."""
    residual_service = sum(loads) / 2
    return [
        1 + residual_service / ((1 - sum(loads[:rank])) * (1 - sum(loads[: rank + 1])))
        for rank in range(len(loads))
    ]


def littles_queue(result):
    """The mean queue that the flows' rates and delays imply, for 1500 bytes and no propagation."""
    return sum(
        flow["throughput_bps"] / 12_000 * flow["delay_ms"]["mean"] / 1000
        for flow in result["flows"]
    )


def mathis_bps(packet_bits, round_trip_s, loss):
    return packet_bits / round_trip_s * sqrt(1.5 / loss)
