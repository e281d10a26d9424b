"""A cell written in plain Python acts on the compiled link, after ours."""

import pytest

from pe_router.economy.packet import Packet
from pe_router.link import impairments
from pe_router.link.impairments.cell import LOST, Impairment
from pe_router.link.settings import LinkSettings
from pe_router.queues.parameters import Time
from support import core
from support.core import MS, drain, make_link

DETOUR = Time("detour", 0, "Added to every second packet")


class Detour(Impairment):
    """Loses packet 2, and delays those with odd numbers."""

    @staticmethod
    def is_on(settings):
        return DETOUR.of(settings) > 0

    @staticmethod
    def most_added(settings):
        return DETOUR.of(settings)

    def __init__(self, settings):
        self.detour = DETOUR.of(settings)

    def cross(self, packet, now, due):
        return LOST if packet.number == 2 else due + packet.number % 2 * self.detour


@pytest.fixture(autouse=True)
def _listed(monkeypatch):
    monkeypatch.setattr(impairments, "CELLS", (*impairments.CELLS, Detour))
    monkeypatch.setattr(core, "PARAMETERS", (DETOUR,))


@pytest.mark.parametrize(
    ("detour", "times", "lost"),
    [
        (0, [(0, 11), (1, 12), (2, 13), (3, 14), (4, 15)], 0),
        (5, [(0, 11), (4, 15), (1, 17), (3, 19)], 1),
    ],
)
def test_a_cell_delays_and_loses_packets_only_where_it_is_on(detour, times, lost):
    link = make_link(discipline="fifo", link={"delay": 10 * MS, "detour": detour * MS})
    for _ in range(5):
        link.arrive(Packet(size=1500), 0)
    assert [(packet.number, time / MS) for packet, time in drain(link)] == times
    assert link.meter.read()["groups"][0]["drops"]["link_loss"] == lost


def test_the_longest_delay_allows_for_every_cell():
    steps, keys = [(0, 10 * MS), (MS, 30 * MS)], {"jitter": 2 * MS, "detour": 5 * MS}
    settings = LinkSettings(delay=20 * MS, delay_steps=steps, parameters=keys)
    assert impairments.longest_delay(settings) == 37 * MS
