"""A standing router's control socket: one request a connection, and one answer, both in JSON.

Nothing here ever waits for a client. One that is slow to ask or to read holds only its own
socket, and is cut off when newer ones need the room.
"""

import contextlib
import errno
import json
import os
import select
import socket
import struct
from pathlib import Path
from typing import Any

from pe_router.dataplane import requests
from pe_router.dataplane.router import Router
from pe_router.errors import Failure

_MAX_CLIENTS = 16
_MAX_REQUEST = 4096
_MAX_ANSWER = 1 << 18


class ControlSocket:
    def __init__(self, path: Path, router: Router, owner: int) -> None:
        """Listen at `path`, for root and the user `owner` alone."""
        self._path, self._router, self._owner = path, router, owner
        self._clients: dict[int, socket.socket] = {}
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
        if path.is_socket() and not _is_served(path):  # left by a router that was killed
            path.unlink()
        try:
            self._listener.bind(str(path))
        except OSError as error:
            raise Failure(f"cannot make the control socket {path}: {error}") from error
        path.chmod(0o600)
        os.chown(path, owner, -1, follow_symlinks=False)
        self._listener.listen(_MAX_CLIENTS)
        self.poll = select.epoll()
        self.poll.register(self._listener, select.EPOLLIN)

    def attend(self, fd: int) -> None:
        if fd in self._clients:
            with self._clients.pop(fd) as client, contextlib.suppress(OSError):
                answer = requests.answer(self._router, client.recv(_MAX_REQUEST))
                client.send(json.dumps(answer).encode(), socket.MSG_NOSIGNAL)
        elif fd == self._listener.fileno():
            with contextlib.suppress(OSError):
                self._admit(self._listener.accept()[0])

    def _admit(self, client: socket.socket) -> None:
        _, user, _ = struct.unpack(
            "3i", client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        )
        if user not in (0, self._owner):
            client.close()
            return
        if len(self._clients) >= _MAX_CLIENTS:
            self._clients.pop(next(iter(self._clients))).close()
        client.setblocking(False)
        self._clients[client.fileno()] = client
        self.poll.register(client, select.EPOLLIN)

    def close(self) -> None:
        for sock in (self._listener, *self._clients.values()):
            sock.close()
        self._path.unlink(missing_ok=True)


def _is_served(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK) as sock:
        return sock.connect_ex(str(path)) in (0, errno.EAGAIN)  # served, or served and busy


def serve(router: Router, control: ControlSocket | None, stop: int) -> None:
    """Forward packets and answer requests until `stop` is readable, then close both."""
    poll = control.poll if control else select.epoll()
    poll.register(stop, select.EPOLLIN)
    try:
        while True:
            router.forward_until_readable(poll.fileno())
            for fd, _ in poll.poll(0, 1):
                if fd == stop:
                    return
                if control:
                    control.attend(fd)
    finally:
        poll.close()
        if control:
            control.close()
        router.close()


def ask(path: Path, request: dict[str, Any]) -> dict[str, Any]:
    """A client's side: send one request, and return the answer."""
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as sock:
            sock.settimeout(5)
            sock.connect(str(path))
            sock.send(json.dumps(request).encode())
            answer: dict[str, Any] = json.loads(sock.recv(_MAX_ANSWER))
    except PermissionError as error:
        raise Failure(f"{path} is for the testbed's owner only: use sudo") from error
    except (FileNotFoundError, ConnectionRefusedError) as error:
        raise Failure(f"no router is listening at {path}: start one with `pe up`") from error
    except (OSError, ValueError) as error:
        raise Failure(f"the router at {path} does not answer") from error
    return answer
