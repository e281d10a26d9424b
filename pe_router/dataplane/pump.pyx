"""The router's loop: it drives links with the wall clock and real packets.

The link sees events in their true order. A packet arrives at the time that the kernel stamped on
it, and a service ends on schedule, even if this loop wakes late. Lateness therefore shows only in
when packets leave, and is measured there. Up to MAX_LAG of it is caught up. After a longer
absence the link is frozen for the time missed, which loses capacity but sends no burst.
"""

cimport cython
from libc.stdint cimport uint64_t
from pe_router.dataplane.egress cimport MOST_FRAMES
from pe_router.dataplane.system cimport POLLIN, monotonic, pollfd, realtime, wait_for
from pe_router.economy.packet cimport Profile
from pe_router.wire.frame cimport TRUNCATED, Frame

from pe_router.base.heap import NEVER
from pe_router.base.layout import index_in
from pe_router.dataplane.classifier import BARE
from pe_router.meters.readings import IntakeCounts

cdef enum:
    MAX_LAG = 10_000_000
    # A busy link sleeps at least this long, so that high rates move in batches. At a rate with
    # longer gaps than this, each packet has its own timer.
    MIN_SLEEP = 100_000
    # A busy link that will wake within this time anyway leaves stamped arrivals until then.
    DEAF_SLEEP = 1_000_000
    # A loop that never sleeps looks at its control descriptor this often.
    CONTROL_EVERY = 2_000_000
    MAX_LINKS = 256

FREEZES_AFTER = MAX_LAG
cdef int64_t _NEVER = NEVER
cdef uint64_t _BARE = BARE
cdef int READ_LATE = index_in(IntakeCounts)("read_late")


@cython.final
cdef class Forwarder:
    def __init__(self, Link link, Intake intake, Egress egress, classifier, parser, meter,
                 bint aggregates):
        self.link, self.intake, self._egress = link, intake, egress
        self._classifier, self._parser = classifier, parser
        self._profiles = classifier.profiles
        self._counts, self._lateness, self._hold_ups = meter.counts, meter.lateness, meter.hold_ups
        self._leaving, self._aggregates = [], aggregates

    cdef bint step(self, int64_t epoch, int64_t now):
        """Do one batch of work. True if the kernel may hold more."""
        cdef bint more = self.intake.read()
        if self.intake.frames:
            self._take_in(epoch, monotonic() - epoch)
        # Until the kernel's backlog is read, the present may still have arrivals before it.
        self.link.advance(now - MAX_LAG if more and self._stamped else now)
        self._send_due(epoch, self.link.clock)
        return more

    cdef void _take_in(self, int64_t epoch, int64_t now):
        cdef Frame frame
        cdef Profile profile = None
        cdef uint64_t key = 0, known = 0
        cdef int64_t came, offset = realtime() - (monotonic() - epoch)
        for frame in self.intake.frames:
            if self._parser is None:
                frame.parse()
            else:
                self._parser(frame)
            self._counts.values[frame.status] += 1
            if frame.status == TRUNCATED:
                self.intake.give_back(frame)
                continue
            key = frame.flow + _BARE * frame.is_bare
            if profile is None or key != known:  # an aggregate's segments need one look-up
                known = key
                profile = self._profiles.get(key) or self._classifier.learn(frame, key)
            frame.profile = profile
            if frame.hops_left() == 1:
                frame.profile = self._classifier.expiring(frame)
            self._stamped = frame.stamp != 0
            came = min(frame.stamp - offset, now) if self._stamped else now
            if came < now - MAX_LAG:
                self._hold_ups.done(came, now)
            self.link.advance(now if came < now - MAX_LAG else came)
            frame.delay += self.link.clock - came  # what it waited in the kernel, unseen
            self._counts.values[READ_LATE] += self.link.clock - came > DEAF_SLEEP
            self.link.arrive(frame, self.link.clock)
        self.intake.frames.clear()

    cdef void _send_due(self, int64_t epoch, int64_t now):
        cdef Frame frame
        cdef int64_t due, sent
        cdef int slot
        while self.link.next_departure() <= now:
            while len(self._leaving) < MOST_FRAMES:
                due = self.link.next_departure()
                if due > now:
                    break
                frame = <Frame>self.link.depart()
                frame.due = due
                frame.rewrite()
                self._leaving.append(frame)
            sent = monotonic() - epoch
            self._egress.send(self._leaving, self._aggregates)
            sent = (sent + monotonic() - epoch) // 2 if len(self._leaving) > 1 else sent
            self._hold_ups.done((<Frame>self._leaving[0]).due, sent)
            for slot, frame in enumerate(self._leaving):
                if self._egress.failed[slot]:
                    self.link.not_sent(frame, frame.due)
                    continue
                self.link.sent(frame, frame.due)
                if self.link.meter.period.ends_in(frame.due):
                    self._lateness.add(sent - frame.due)
                self.intake.give_back(frame)
            self._leaving.clear()


def pump(list forwarders, int64_t epoch, int control):
    cdef pollfd fds[MAX_LINKS + 1]
    cdef Forwarder forwarder
    cdef int64_t now = monotonic() - epoch, expected = _NEVER, looked = now, wake, sleep
    cdef bint more, polled = False
    cdef int index, watched = len(forwarders) + 1
    if len(forwarders) > MAX_LINKS:
        raise ValueError(f"a router has at most {MAX_LINKS} links")
    fds[0].fd = control
    for index in range(watched):
        fds[index].events = POLLIN
    for forwarder in forwarders:
        expected = min(expected, forwarder.link.next_event())
    while True:
        now = monotonic() - epoch
        more, wake = False, _NEVER
        for index, forwarder in enumerate(forwarders):
            if polled and not fds[index + 1].revents and forwarder.link.next_event() == _NEVER:
                continue  # an idle link costs no system call of its own
            if now - expected > MAX_LAG and forwarder.link.next_event() < now:
                forwarder._hold_ups.done(forwarder.link.next_event(), now)
                forwarder.link.stall(forwarder.link.next_event(), now)
            more |= forwarder.step(epoch, now)
            wake = min(wake, forwarder.link.next_event())
        expected, polled = now if more else max(wake, now), False
        if more and now - looked < CONTROL_EVERY:
            continue
        looked = monotonic() - epoch
        sleep = 0 if more else wake - looked
        for index, forwarder in enumerate(forwarders):
            fds[index + 1].fd = forwarder.intake.fd
            if forwarder.link.backlog > 1 and not more:
                sleep = max(sleep, now + MIN_SLEEP - looked)
                if forwarder._stamped and sleep < DEAF_SLEEP:
                    fds[index + 1].fd = -1
        fds[0].revents = 0
        with nogil:
            polled = wait_for(fds, watched, sleep) >= 0
        if fds[0].revents:
            return
