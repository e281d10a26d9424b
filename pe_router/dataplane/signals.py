"""Turns signals into a readable descriptor, which is what the daemons' loops wait on."""

import os
import signal


def stop_on(*numbers: int) -> int:
    readable, writable = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.set_wakeup_fd(writable, warn_on_full_buffer=False)
    for number in numbers:
        signal.signal(number, lambda *_: None)
    return readable
