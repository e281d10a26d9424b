"""Where a router's packets come from.

An intake copies each packet and gives the original a drop verdict at once. No verdict ever has a
payload: kernels from late 2026 silently drop one that changes an IP option, and inside a user
namespace all kernels do. Nor are packets held in the kernel, where they would count against the
queue's length, and be lost whenever a netfilter hook is removed.
"""

BATCH_SIZE = BATCH
KERNEL_QUEUE = 8192


cdef class Intake:
    def __init__(self, int fd):
        self.fd = fd
        self.frames = []
        self.pool = Pool(Frame)

    cpdef bint read(self):
        raise NotImplementedError

    cdef Frame keep(self, const uint8_t* data, int64_t size, int interface, int64_t stamp):
        cdef Frame frame = self.pool.take()
        frame.fill(data, size)
        frame.interface = interface
        frame.stamp = stamp
        self.frames.append(frame)
        return frame

    cdef void give_back(self, Frame frame) noexcept:
        frame.block = None
        self.pool.give(frame)

    def take(self, bytes data not None, int interface, int64_t stamp):
        self.keep(data, len(data), interface, stamp)

    def close(self):
        pass
