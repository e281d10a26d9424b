"""What a wire does to packets besides its fixed delay. Each impairment is a cell, in one file.

To add one, subclass `Impairment` and list it in `CELLS`. Its `parameters` become keys of a
scenario's links. It takes a .pxd only to be fast.
"""

from typing import Any

from pe_router.link.impairments.cell import Impairment
from pe_router.link.impairments.delay import ChangingDelay
from pe_router.link.impairments.jitter import Jitter
from pe_router.link.impairments.loss import Loss
from pe_router.link.settings import LinkSettings
from pe_router.queues.parameters import Parameter

CELLS: tuple[type[Impairment], ...] = (Loss, Jitter, ChangingDelay)
"""In the order in which a packet meets them. A new one goes last."""
PARAMETERS: tuple[Parameter[Any], ...] = tuple(key for cell in CELLS for key in cell.parameters)


def cells_of(settings: LinkSettings) -> list[Impairment]:
    return [cell(settings) for cell in CELLS if cell.is_on(settings)]


def longest_delay(settings: LinkSettings) -> int:
    """The most time that a packet can spend on the wire."""
    return settings.delay + sum(cell.most_added(settings) for cell in CELLS if cell.is_on(settings))
