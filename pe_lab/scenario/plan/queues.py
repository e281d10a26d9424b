"""From a link's keys to its queue: the discipline, its parameters and the buffer."""

from collections.abc import Callable

from pe_lab.scenario import units
from pe_lab.scenario.faults import KeyFault, at
from pe_lab.scenario.plan.network import OneWay
from pe_lab.scenario.schema import Scenario
from pe_lab.scenario.schema.fields import MAX_CAPACITY
from pe_router.economy.pairing import MAX_PIPELINED
from pe_router.errors import BadInput
from pe_router.link.capacity import capacity_of
from pe_router.queues import red, registry
from pe_router.queues.options import Options
from pe_router.queues.settings import QueueSettings

_UNBOUNDED = 10**7
_SMALL_PACKET = 40
"""A buffer of bytes has places for packets this small."""


def queue_settings(
    scenario: Scenario, link: OneWay, round_ns: int, round_trip: Callable[[], int | None]
) -> QueueSettings:
    """`round_trip` is for a buffer in BDPs: the longest across the link, if any crosses it."""
    keys, seed = link.keys, scenario.seed + (link.stream << 53)
    packet_size, place = keys["packet_size"], keys.places["capacity"]
    if not link.has_queue:
        return QueueSettings("fifo", _UNBOUNDED, packet_size, seed)
    parameters = keys.in_core_units(registry.parameters().values(), round_ns)
    with at(*place, "capacity"):
        byte_limit = _byte_limit(keys["capacity"], link, packet_size, round_ns, round_trip)
    full = byte_limit // packet_size or keys["capacity"]
    discipline, most = keys["discipline"], MAX_CAPACITY
    if parameters.get("pairing") == "pipelined" and discipline == "trade":
        most = MAX_PIPELINED
        if full > most:
            message = f"it keeps capacity² numbers, so takes a capacity of at most {most}"
            raise KeyFault((*place, "pairing"), message)
    settings = QueueSettings(
        discipline=discipline,
        capacity=min(byte_limit // _SMALL_PACKET, most) if byte_limit else full,
        packet_size=packet_size,
        seed=seed,
        byte_limit=byte_limit,
        parameters=parameters,
        options=Options(keys["options"]),
        plugin_path=scenario.folder,
    )
    if discipline == "red":
        for check, names in red.CHECKS:
            given = [(*keys.places[key], key) for key in names if key in parameters]
            with at(*max(given, key=len, default=place)):  # the nearest table that gives one
                check(settings)
    return settings


def _byte_limit(
    buffer: int | str,
    link: OneWay,
    packet_size: int,
    round_ns: int,
    round_trip: Callable[[], int | None],
) -> int:
    """0 for a buffer of packets. Time is at the rate that defines the link's round."""
    if not isinstance(buffer, str):
        return 0
    amount, unit = units.parse_buffer(buffer)
    if unit == "B":
        size = float(amount)
    elif unit != "bdp":
        size = units.time_ns(buffer, round_ns) / capacity_of(link.wire).ns_per_byte
    elif (time := round_trip()) is None:
        own = 2 * link.wire.delay / capacity_of(link.wire).ns_per_byte
        size = max(float(amount) * own, packet_size)
    elif not time:
        raise BadInput(f'no path across "{link.name}" has a delay, so its BDP is 0: add one')
    else:
        size = float(amount) * time / capacity_of(link.wire).ns_per_byte
    if not packet_size <= round(size) <= MAX_CAPACITY * packet_size:
        raise BadInput(
            f'on "{link.name}", {buffer} is {size:,.0f} bytes, and a buffer holds from 1 to '
            f"{MAX_CAPACITY:,} packets of {packet_size}"
        )
    return round(size)
