"""The keys of a scenario that cannot act as they seem to. None of them is refused.

A key counts as set if it differs from its default, since a stored scenario spells out every one.
A discipline of the user's own may read any key, so nothing is said on its account.
"""

from pe_lab.scenario.plan import Plan
from pe_lab.scenario.unused.audit import Audit
from pe_lab.scenario.unused.findings import listed
from pe_lab.scenario.unused.surprises import surprises


def unused_keys(plan: Plan, simulated: bool) -> list[str]:
    """One warning for each cause, with all the keys that it applies to."""
    keys: dict[str, list[str]] = {}
    for key, why in Audit(plan, simulated).findings():
        if not any(key in named for named in keys.values()):
            keys.setdefault(why, []).append(key)
    found = [
        f"{listed(names)} {'has' if len(names) == 1 else 'have'} no effect: {why}."
        for why, names in keys.items()
    ]
    return [*found, *surprises(plan)]
