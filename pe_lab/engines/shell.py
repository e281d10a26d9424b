"""A shell or a program behind one link, with a server on the far side, as Mahimahi's mm-link.

It is a private dumbbell with one host a side. The way up is [link], and the way down [reverse].
"""

import contextlib
import os
import re
import select
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from pe_lab.engines.emulator.assignments import router_job
from pe_lab.engines.emulator.awake import cores_awake
from pe_lab.engines.emulator.command_line import SHELLS
from pe_lab.engines.emulator.daemon import Daemon
from pe_lab.engines.emulator.precedence import Precedence
from pe_lab.engines.emulator.shell_init import Program, give_terminal_to_own_group
from pe_lab.engines.emulator.shell_process import ShellProcess, caller
from pe_lab.engines.interrupts import handling, uninterrupted
from pe_lab.engines.testbed import buffers, listeners, names
from pe_lab.engines.testbed.namespaces import Testbed
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.engines.testbed.processes import Loads
from pe_lab.results.checks.noise.warning import about_links
from pe_lab.results.checks.warnings import intake_warnings
from pe_lab.scenario.plan import Plan
from pe_router.errors import BadInput, Failure
from pe_router.meters.readings import LinkReading

_CLIENT, _SERVER = "left1", "right1"
_LISTENS_WITHIN, _DRAINS_WITHIN, _SERVER_ENDS_WITHIN = 30, 3, 2
_KEYBOARD_SIGNALS = signal.SIGINT, signal.SIGQUIT
_PASSED_ON = *_KEYBOARD_SIGNALS, signal.SIGTERM, signal.SIGHUP
_LIKE_A_RATE = re.compile(r"[-+]?[\d.,]+(e\d+)?\s*([kmg]i?)?(b|bits?)?(ps|/s|/sec)?", re.IGNORECASE)


@dataclass(frozen=True)
class Crossing:
    """What crossed one way. Bytes are those of whole IP packets."""

    packets: int
    bytes: int
    dropped: int
    mean_wait_ms: float | None


@dataclass(frozen=True)
class Outcome:
    status: int
    seconds: float
    up: Crossing
    down: Crossing
    warnings: list[str]


def link_settings(
    up: str, down: str, delay: str | None, discipline: str, capacity: int | str | None
) -> dict[str, Any]:
    """The scenario's keys for such a link. `up` and `down` are each a rate or a trace's file."""
    settings: dict[str, Any] = {"hosts": 1, "link.delay": delay}
    for wire, queue, text in (("link", "router", up), ("reverse", "reverse", down)):
        is_rate = (not text or _LIKE_A_RATE.fullmatch(text.strip())) and not os.path.isfile(text)
        settings[f"{wire}.{'rate' if is_rate else 'trace'}"] = text
        settings |= {f"{queue}.discipline": discipline, f"{queue}.capacity": capacity}
    return {key: value for key, value in settings.items() if value is not None}


def run(
    plan: Plan, command: Sequence[str], server: str | None, warn: Callable[[str], None]
) -> Outcome:
    """Run the command, or with none the user's shell. `server` is a line for /bin/sh."""
    if len(plan.network.routers) > 1 or plan.flows:
        raise BadInput("a shell has one link and no flows: for more, use `pe up` and `pe exec`")
    user, environment = caller()
    words = list(command) or [environment.get("SHELL") or "/bin/sh"]
    is_shell = not command or (os.path.basename(words[0]) in SHELLS and words[1:] in ([], ["-i"]))
    program = Program(words, user, takes_terminal=is_shell and _in_foreground(0))
    hosts_file = names.hosts_file(plan.network, {_CLIENT: "client", _SERVER: "server"})
    job = router_job(plan, "router")
    with contextlib.ExitStack() as stack:
        hosts = stack.enter_context(Testbed(plan, tcp_buffer=buffers.for_run(plan))).namespaces
        for host in (_CLIENT, _SERVER) if user else ():
            hosts[host].call(_let_everyone_ping)
        with uninterrupted():
            router = Daemon(job, hosts["router"])
            stack.callback(router.stop)
        router.prepare()
        stack.enter_context(cores_awake())
        if server is not None:
            line = Program(["/bin/sh", "-c", server], user, is_server=True)
            far = stack.enter_context(ShellProcess(line, environment, hosts[_SERVER], hosts_file))
            stack.callback(_ask_to_end, far)
            _await_listening(far, hosts[_SERVER], warn)
        router.listen()
        epoch = time.monotonic_ns()
        router.start(epoch)
        router.listen()
        with (
            _terminal_kept() as terminal,
            ShellProcess(program, environment, hosts[_CLIENT], hosts_file) as near,
            _signals_passed_to(near, terminal),
        ):
            precedence, loads = Precedence([router.process.pid]), Loads([router.process.pid])
            ends = [near.fileno(), router.fileno()]
            while not (ended_first := select.select(ends, [], [], 0.1)[0]):
                precedence.review(loads.measure())
            if router.fileno() in ended_first:
                router.listen()  # which raises the cause of its end
            status = near.process.wait()
        span = time.monotonic_ns() - epoch
        warnings = _drain(router, plan)
        if server is not None and (ended := far.process.poll()):
            warnings.append(f"The server ended with status {ended}.")
        if fault := router.stop():
            warnings.append(fault)
    up, down = (meter.read() for meter in router.meters[:2])
    there, back = (each.link for each in job.config.forwarders[:2])
    warnings += about_links({"the way up": (there, up), "the way down": (back, down)}, span)
    warnings += [*intake_warnings("The way up", up), *intake_warnings("The way down", down)]
    status = status if status >= 0 else 128 - status
    return Outcome(status, span / 1e9, _crossing(up), _crossing(down), warnings)


def _let_everyone_ping() -> None:
    with contextlib.suppress(OSError):  # a container may have fewer groups than that
        Path("/proc/sys/net/ipv4/ping_group_range").write_text("0 2147483647")


def _await_listening(server: ShellProcess, host: Namespace, warn: Callable[[str], None]) -> None:
    end = time.monotonic() + _LISTENS_WITHIN
    while not (addresses := host.call(listeners.addresses)):
        if select.select([server], [], [], 0.02)[0]:
            raise Failure(f"the server ended with status {server.process.wait()}, never listening")
        if time.monotonic() > end:
            raise Failure(f"the server listened on no TCP or UDP port within {_LISTENS_WITHIN} s")
    if all(address.is_loopback for address in addresses):
        warn(f"So far the server listens only on {addresses[0]}: have it bind to 0.0.0.0.")


def _ask_to_end(server: ShellProcess) -> None:
    server.send_signal(signal.SIGTERM)
    select.select([server], [], [], _SERVER_ENDS_WITHIN)


def _drain(router: Daemon, plan: Plan) -> list[str]:
    """Let what the command sent arrive: its kernel may still hold the end of an upload."""
    seconds = _DRAINS_WITHIN + plan.network.round_trip(_CLIENT, _SERVER) / 1e9
    end, quiet = time.monotonic() + seconds, 0
    with contextlib.suppress(KeyboardInterrupt):
        while quiet < 3 and time.monotonic() < end:
            time.sleep(0.02)
            quiet = 0 if any(meter.link.inside() for meter in router.meters) else quiet + 1
    return [] if quiet else ["Packets were still on their way when the link was taken down."]


def _crossing(link: LinkReading) -> Crossing:
    groups = link["groups"]
    packets = sum(group["out"]["packets"] for group in groups)
    wait = sum(group["total_wait"] for group in groups)
    return Crossing(
        packets,
        sum(group["out"]["bytes"] for group in groups),
        sum(sum(cast(dict[str, int], group["drops"]).values()) for group in groups),
        wait / packets / 1e6 if packets else None,
    )


def _in_foreground(terminal: int | None) -> bool:
    try:
        return terminal is not None and os.tcgetpgrp(terminal) == os.getpgrp()
    except OSError:
        return False


@contextlib.contextmanager
def _terminal_kept() -> Iterator[int | None]:
    """Our controlling terminal, if we have one.

    It is taken back from a shell, which cannot name our process group to return it.
    """
    try:
        terminal = os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        terminal = None
    try:
        yield terminal
    finally:
        if terminal is not None:
            if _is_abandoned(terminal):
                give_terminal_to_own_group(terminal)
            os.close(terminal)


def _is_abandoned(terminal: int) -> bool:
    try:
        os.getpriority(os.PRIO_PGRP, os.tcgetpgrp(terminal))
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _signals_passed_to(
    command: ShellProcess, terminal: int | None
) -> contextlib.AbstractContextManager[None]:
    """Whether a signal ends the command is for the command to say."""

    def pass_on(number: int) -> None:
        if not (number in _KEYBOARD_SIGNALS and _in_foreground(terminal)):  # it has those too
            command.send_signal(number)

    return handling(_PASSED_ON, pass_on)
