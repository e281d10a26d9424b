"""`pe send -R`: the two hosts swap their roles.

The client asks over TCP, so that nobody can have packets sent to an address that is not their own.
It sends one line of JSON, with its settings and the UDP port on which it now receives. `pe recv`
starts this module as a process, which sends as `pe send` would, until it is done or the connection
is shut. Any text that comes back on the connection is an error.
"""

import contextlib
import json
import select
import signal
import socket
import subprocess
import sys
import time
from dataclasses import asdict
from typing import Self

from pe_hosts.daemons.sockets import family_of, socket_address
from pe_hosts.iperf import client
from pe_hosts.iperf.output import Output
from pe_hosts.iperf.server import Server
from pe_hosts.iperf.settings import Settings
from pe_router.dataplane.signals import stop_on
from pe_router.economy.terms import Terms
from pe_router.errors import Failure

_MAX_CLIENTS = 8
_PATIENCE = 5
_LONGEST_LINE = 4096


def _host(address: tuple[str, int]) -> str:
    """An address's host as text, with its scope if it is link-local."""
    return socket.getnameinfo(address, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)[0]


def _either(one: int, other: int) -> select.epoll:
    """A descriptor that is readable when either of these is."""
    both = select.epoll()
    for fd in (one, other):
        both.register(fd, select.EPOLLIN)
    return both


def fetch(
    settings: Settings, address: str, port: int, interval: float, output: Output, stop: int
) -> None:
    """Run `pe send -R`: ask the server to send, and receive."""
    settings.check_length(6 if ":" in address else 4)
    output.reversed_by = {"host": address, "port": port}
    with client.reporting_errors(output), socket.socket(family_of(address)) as control:
        control.settimeout(_PATIENCE)
        try:
            control.connect(socket_address(address, port))
        except OSError as error:
            raise Failure(
                f"no receiver at {address} TCP port {port} ({error.strerror or error}): "
                "start `pe recv` there"
            ) from error
        own = _host(control.getsockname())
        with socket.socket(control.family, socket.SOCK_DGRAM) as probe:
            probe.bind(socket_address(own, 0))
            free_port = probe.getsockname()[1]
        server = Server([own], free_port, interval, output)
        with contextlib.closing(server), _either(stop, control.fileno()) as either:
            control.sendall(json.dumps([free_port, asdict(settings)]).encode() + b"\n")
            deadline = time.monotonic() + 4 * _PATIENCE
            while not server.served and not server.step(either.fileno()):
                if not server.was_greeted and time.monotonic() > deadline:
                    raise Failure(f"nothing came from {address}: is it `pe recv` that runs there?")
            with contextlib.suppress(OSError):
                control.shutdown(socket.SHUT_WR)  # after Ctrl-C, the sender then says goodbye
            deadline = time.monotonic() + _PATIENCE
            while not server.served and time.monotonic() < deadline:
                if server.step(control.fileno()) and not server.served:
                    raise Failure(f"{address} did not send: {_complaint(control)}")


def _complaint(control: socket.socket) -> str:
    text = ""
    with contextlib.suppress(OSError):
        text = control.recv(_LONGEST_LINE).decode(errors="replace")
    return "".join(filter(str.isprintable, text)) or "it closed the connection"


class ReverseService:
    """The part of `pe recv` that sends to the clients that ask with -R."""

    def __init__(self, addresses: list[str], port: int, interval: float, output: Output) -> None:
        self.served = 0
        self._words = [sys.executable, "-P", "-m", __name__]
        self._words.append(json.dumps([interval, output.as_json, output.stream]))
        self._senders: list[subprocess.Popen[bytes]] = []
        self._listeners: list[socket.socket] = []
        try:
            for address in addresses:
                place = socket_address(address, port)
                self._listeners.append(socket.create_server(place, family=family_of(address)))
        except OSError:
            print(f"warning: TCP port {port} is not free, so -R is not served", file=sys.stderr)

    def step(self) -> None:
        self.served += sum(sender.poll() == 0 for sender in self._senders)
        self._senders = [sender for sender in self._senders if sender.returncode is None]
        for listener in select.select(self._listeners, [], [], 0)[0]:
            with contextlib.suppress(OSError), listener.accept()[0] as connection:
                if len(self._senders) < _MAX_CLIENTS:
                    self._senders.append(subprocess.Popen(self._words, stdin=connection.fileno()))
                else:
                    connection.send(f"it already sends to {_MAX_CLIENTS} clients".encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for listener in self._listeners:
            listener.close()
        for sender in self._senders:
            sender.terminate()
        for sender in self._senders:
            sender.wait()


def _read_request(control: socket.socket) -> tuple[int, Settings]:
    control.settimeout(_PATIENCE)
    try:
        port, given = json.loads(control.makefile("rb").readline(_LONGEST_LINE))
        settings = Settings(**given | {"terms": Terms(**given["terms"])})
        if type(port) is int and 0 < port < 65536:
            return port, settings
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise Failure("this port takes only the requests of `pe send -R`")


def main() -> int:
    signalled = stop_on(signal.SIGINT, signal.SIGTERM)
    interval, as_json, stream = json.loads(sys.argv[1])
    output = Output(as_json, stream)
    output.reversed_by = {}
    with socket.socket(fileno=0) as control, _either(signalled, 0) as stop:
        try:
            port, settings = _read_request(control)
            peer = _host(control.getpeername())
            client.send(settings, peer, port, interval, output, stop.fileno())
        except (Failure, OSError, KeyboardInterrupt) as error:
            with contextlib.suppress(OSError):
                control.sendall(str(error).encode())
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
