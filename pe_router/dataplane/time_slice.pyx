"""Asks the scheduler for short time slices, for which Python has no call.

A task with a shorter slice runs sooner when it wakes, for the same share of the processor. The
default slice is some milliseconds, in which a fast link's whole queue drains. Kernels before 6.12
ignore the request.
"""

import os

from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef extern from "<sys/syscall.h>":
    enum: SYS_sched_setattr

cdef extern from "<unistd.h>":
    long syscall(long number, ...)

cdef struct Attributes:  # struct sched_attr
    uint32_t size, policy
    uint64_t flags
    int32_t nice
    uint32_t priority
    uint64_t runtime, deadline, period


def ask_for_slices(uint64_t nanoseconds):
    if os.sched_getscheduler(0) != os.SCHED_OTHER:  # the user's own choice, as with chrt
        return
    cdef Attributes wanted = Attributes(
        sizeof(Attributes), os.SCHED_OTHER, 0, os.getpriority(os.PRIO_PROCESS, 0), 0, nanoseconds, 0, 0
    )
    syscall(SYS_sched_setattr, <long>0, &wanted, <long>0)  # a refusal costs only precision
