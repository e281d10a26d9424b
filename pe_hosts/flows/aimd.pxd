from libc.stdint cimport int64_t
from pe_hosts.flows.messages cimport Ack
from pe_hosts.flows.window cimport WindowFlow

cdef int64_t LEAST_TIMEOUT, LONGEST_TIMEOUT, MAX_WINDOW, MAX_REORDERING

cdef class AimdFlow(WindowFlow):
    cdef readonly double threshold
    cdef double _alpha, _beta, _rtt, _rtt_spread
    cdef int64_t _highest, _reordering, _recovered
    cdef bint _ecn
    cdef void _on_ack(self, Ack ack, int64_t rtt, int64_t now)
    cdef void _on_timeout(self, int64_t now)
    cdef void _on_late_ack(self, Ack ack)
    cdef void _back_off(self, int64_t sequence)
