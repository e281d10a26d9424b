# cython: nonecheck=False
"""Which flow wants attention next."""

from pe_hosts.flows.flow import Flow
from pe_router.base.heap import NEVER, TimeHeap

_NEVER = NEVER


class Timers:
    """Alarms are only ever brought forward. One that rings too early costs a `ready` call.

    The alarm that was replaced is in force again once the earlier one has rung. Otherwise a flow
    that waits before each packet would leave an entry for its timeout behind each time.
    """

    def __init__(self) -> None:
        self._alarms = TimeHeap()
        self._cancelled = 0

    def wake(self, flow: Flow, time: int) -> None:
        if time < flow.alarm:
            flow.alarm, flow.later_alarm = time, flow.alarm
            self._alarms.push(time, flow)

    def cancel(self, flow: Flow) -> None:
        """Let go of a flow that waits for nothing, long before its alarm would have rung."""
        if flow.alarm == _NEVER:
            return
        flow.alarm = _NEVER
        self._cancelled += 1
        if 2 * self._cancelled > len(self._alarms) + 16:
            alarms, self._alarms, self._cancelled = self._alarms, TimeHeap(), 0
            while len(alarms):
                time = alarms.first()
                flow = alarms.pop()
                if flow.alarm != _NEVER:
                    self._alarms.push(time, flow)

    def first(self) -> int:
        return self._alarms.first()

    def take(self, now: int) -> Flow | None:
        """A flow whose alarm has rung. Its caller must set the next one."""
        while self._alarms.first() <= now:
            time = self._alarms.first()
            flow: Flow = self._alarms.pop()
            if flow.alarm == time:  # otherwise an earlier alarm replaced this one
                flow.alarm, flow.later_alarm = flow.later_alarm, _NEVER
                return flow
        return None
