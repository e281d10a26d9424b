"""What a sender tells a receiver as it greets it and as it leaves. See docs/send.md."""

import struct
from typing import NamedTuple, Self

from pe_hosts.daemons import sessions

STREAM = 7
"""Asks for one stream's figures, before the goodbye."""
_FIELDS_AT = 8
_GREETING, _FAREWELL, _INDEX = map(struct.Struct, ("!HHQQBi", "!QQIII", "!H"))


def _request(kind: int, session: int, fields: bytes) -> bytes:
    empty = sessions.request(kind, session)
    return empty[:_FIELDS_AT] + fields + empty[_FIELDS_AT + len(fields) :]


class Greeting(NamedTuple):
    """The first release sends zeros for these."""

    streams: int = 0
    length: int = 0
    duration: int = 0
    omit: int = 0
    tos: int = 0
    budget: int = 0

    def request(self, session: int) -> bytes:
        return _request(sessions.HELLO, session, _GREETING.pack(*self))

    @classmethod
    def read(cls, request: bytes) -> Self:
        return cls(*_GREETING.unpack_from(request, _FIELDS_AT))


class Farewell(NamedTuple):
    """What was sent in the measured time, and the sender's load in millionths of a core."""

    packets: int = 0
    span: int = 0
    user: int = 0
    system: int = 0
    unsent: int = 0
    """The packets that it could not send in time, or that its kernel refused."""

    def request(self, session: int) -> bytes:
        return _request(sessions.GOODBYE, session, _FAREWELL.pack(*self))

    @classmethod
    def read(cls, request: bytes) -> Self:
        return cls(*_FAREWELL.unpack_from(request, _FIELDS_AT))


def stream_request(session: int, stream: int) -> bytes:
    return _request(STREAM, session, _INDEX.pack(stream))


def stream_asked_for(request: bytes) -> int:
    return int(_INDEX.unpack_from(request, _FIELDS_AT)[0])


def is_answered_by(request: bytes, reply: dict[str, float]) -> bool:
    """Whether the reply is to this request, and not a late one about another stream."""
    return request[2] != STREAM or reply.get("stream") == stream_asked_for(request)


def kind_and_session(request: bytes) -> tuple[int, int]:
    return request[2], int.from_bytes(request[4:_FIELDS_AT])
