# cython: nonecheck=False
"""SplitMix64 (Steele, Lea and Flood, 2014): fast, and the same on every machine."""

from hashlib import blake2b

STEP = 0x9E3779B97F4A7C15
MIX_1 = 0xBF58476D1CE4E5B9
MIX_2 = 0x94D049BB133111EB


def _mix(z: int) -> int:
    z = (z ^ (z >> 30)) * MIX_1
    z = (z ^ (z >> 27)) * MIX_2
    return z ^ (z >> 31)


class Rng:
    """One stream of random numbers. Streams with different names are independent."""

    def __init__(self, seed: int, stream: str = "") -> None:
        digest = blake2b(f"{seed}/{stream}".encode(), digest_size=8).digest()
        self._state = int.from_bytes(digest, "big")

    def bits(self) -> int:
        self._state += STEP
        return _mix(self._state)

    def fill(self, words: list[int], count: int) -> None:
        state = self._state  # in a register, where `words` cannot alias it
        for index in range(count):
            state += STEP
            words[index] = _mix(state)
        self._state = state

    def below(self, bound: int) -> int:
        """An integer from 0 to bound - 1, for a bound under 2**31."""
        high = self.bits() >> 32
        return (high * bound) >> 32

    def uniform(self) -> float:
        """A number in [0, 1)."""
        return (self.bits() >> 11) / 9007199254740992.0
