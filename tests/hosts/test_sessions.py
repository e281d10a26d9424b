"""How long a receiver remembers a sender."""

import time

from pe_hosts.daemons import sessions


def test_a_session_ends_in_silence_unless_its_sender_says_that_it_is_still_there(monkeypatch):
    ended, later = [], 2 * sessions.SILENCE
    known = sessions.OpenSessions(lambda session, totals, fault: ended.append(session))
    known.open(1, 1, 0), known.open(2, 1, 0)
    reminder = sessions.request(sessions.STILL_HERE, 2)
    known.request(-1, reminder[:36], len(reminder), b"", b"")
    known.forget(later)
    assert ended == [1]
    then = time.monotonic_ns() + later
    monkeypatch.setattr(time, "monotonic_ns", lambda: then)
    known.forget(2 * later)
    assert ended == [1, 2]
