"""Seeded stalls, such as a busy host gives a virtual machine. It runs as a script of its own."""

import ast
import contextlib
import os
import random
import select
import signal
import subprocess
import sys
import time


def schedule(lengths_ms, a_second, seed, start):
    """When each stall begins and ends. The calms between vary by half either way."""
    draw, end = random.Random(seed), start
    while True:
        length = draw.choice(lengths_ms) / 1000
        begin = end + (1 / a_second - length) * draw.uniform(0.5, 1.5)
        end = begin + length
        yield begin, end


@contextlib.contextmanager
def stalls(lengths_ms, a_second, seed, pids=None):
    """Stop these processes now and then. With None, take every core from all, which needs root."""
    assert pids is None or pids
    handles = [os.pidfd_open(pid) for pid in pids or ()]
    words = sys.executable, "-IS", __file__, repr((list(lengths_ms), a_second, seed, handles))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(words, pass_fds=handles, start_new_session=True, **pipes) as child:
        for handle in handles:
            os.close(handle)
        assert child.stdout.readline() == b"stalling\n"
        try:
            yield
        finally:
            os.write(child.stdin.fileno(), b"\n")
    assert child.returncode == 0


def _signal(handles, number):
    for handle in handles:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(handle, number)


def _follow(times, handles):
    for begin, end in times:
        if select.select([0], [], [], max(begin - time.monotonic(), 0))[0]:
            return
        _signal(handles, signal.SIGSTOP)
        while (left := end - time.monotonic()) > 0:
            if handles:
                time.sleep(left)
        _signal(handles, signal.SIGCONT)


def _main(lengths_ms, a_second, seed, handles):
    times = schedule(lengths_ms, a_second, seed, time.monotonic())
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(50))
    except PermissionError:  # as in some containers; signals still work, if less punctually
        if not handles:
            raise
    print("stalling", flush=True)
    if not handles:
        own, *others = os.sched_getaffinity(0)
        for core in others:
            if not os.fork():
                own = core
                break
        os.sched_setaffinity(0, {own})
    _follow(times, handles)


if __name__ == "__main__":
    _main(*ast.literal_eval(sys.argv[1]))
