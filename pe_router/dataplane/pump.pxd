cimport cython
from libc.stdint cimport int64_t
from pe_router.dataplane.egress cimport Egress
from pe_router.dataplane.intake cimport Intake
from pe_router.link.link cimport Link
from pe_router.meters.counters cimport Counters
from pe_router.meters.histogram cimport Histogram
from pe_router.meters.hold_ups cimport HoldUps

@cython.final
cdef class Forwarder:
    cdef readonly Link link
    cdef readonly Intake intake
    cdef Egress _egress
    cdef object _classifier, _parser
    cdef dict _profiles
    cdef list _leaving
    cdef Counters _counts
    cdef Histogram _lateness
    cdef HoldUps _hold_ups
    cdef bint _stamped, _aggregates
    cdef bint step(self, int64_t epoch, int64_t now)
    cdef void _take_in(self, int64_t epoch, int64_t now)
    cdef void _send_due(self, int64_t epoch, int64_t now)
