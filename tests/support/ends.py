"""A sender and a receiver with no network between them."""

import numpy as np

from pe_hosts.flows.messages import Ack, Datagram
from pe_hosts.flows.population import Population
from pe_hosts.flows.send_meter import SendMeter
from pe_hosts.flows.sink import Sink
from pe_hosts.flows.spec import FlowSpec
from pe_lab.scenario.schema.flow_tables import KINDS
from pe_router.base.arena import Arena
from pe_router.economy.inventory import Inventory
from pe_router.meters.period import Period
from support.core import ECONOMY


class Ends:
    """One flow and its sink, with the test for a network."""

    def __init__(self, **spec):
        self.meter = SendMeter(Arena(), Period())
        kind = KINDS[spec.get("kind", "window")]
        (self.flow,) = Population(
            [FlowSpec(terms=ECONOMY, logic=kind.logic, traits=kind.traits, **spec)], [self.meter]
        ).flows
        self.sink = Sink(Arena(), Period(), 1, None)

    def send(self, now):
        packets = []
        while self.flow.ready(now):
            packets.append((Inventory(), Datagram()))
            self.flow.send(*packets[-1], now)
        return packets

    def deliver(self, packet, now, budget=0, congested=False, heard=True):
        packet[0].budget, ack = budget, Ack()
        self.sink.receive(*packet, 1500, congested, now, ack)
        if heard:
            self.flow.acknowledged(ack, now)
        return ack

    def times(self, until):
        times, now = [], 0
        while (now := self.flow.due(now)) < until:
            times += [now] * len(self.send(now))
        return np.array(times)
