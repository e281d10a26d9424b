from libc.stdint cimport int64_t, uint8_t
from pe_router.dataplane.intake cimport Intake
from pe_router.wire.offloads cimport Layout, VirtioHeader

# How an aggregate is to be cut.
cdef struct Cut:
    int segment_size  # of each payload but the last; 0 if it is not known
    bint repeats_cwr  # Accurate ECN counts with that flag, so each segment has it

cdef bint is_unfinished(const uint8_t* data, int64_t size, Layout* layout) noexcept
cdef Cut cut_of(const VirtioHeader* virtio, const Layout* layout, int link_header) noexcept
cdef void keep_segments(Intake intake, const uint8_t* data, int64_t size, const Layout* layout,
                        Cut cut, object block, int interface, int64_t stamp)
