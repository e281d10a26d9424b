from libc.stdint cimport int64_t, uint8_t
from pe_router.dataplane.intake cimport Intake

cdef void keep_finished(Intake intake, dict sizes, const uint8_t* data, int64_t size,
                        bint aggregate, int interface, int64_t stamp)
