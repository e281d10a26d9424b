"""A scenario's quantities, and what a link's rate and delay are at each moment."""

import re

import numpy as np

_NANOSECONDS = {"us": 1e3, "ms": 1e6, "s": 1e9}
_BITS = {"kbit": 1e3, "mbit": 1e6}
_HORIZON = 600e9
"""No log that is read goes on for longer."""
_CHANCE = 1500


def quantity(text):
    number, unit = re.fullmatch(r"([\d.]+) ?/?(.*)", text).groups()
    return float(number), unit


def nanoseconds(text, round_ns):
    number, unit = quantity(text)
    return round(number * (round_ns if unit.startswith("round") else _NANOSECONDS[unit]))


def per_nanosecond(text, round_ns):
    number, unit = quantity(text)
    return number / nanoseconds(f"1{unit}", round_ns)


def bits_a_second(text):
    number, unit = quantity(text)
    return number * _BITS[unit]


class Steps:
    """Values that each hold from their time until the next. With a `lap` they repeat."""

    def __init__(self, times, values, lap=None):
        times, values = np.array(times, float), np.array(values, float)
        self.varies = len(values) > 1
        self.nominal = values[0]
        if lap:
            self.nominal = np.diff(times, append=lap) @ values / lap
            laps = np.arange(_HORIZON // lap)
            times, values = np.add.outer(laps * lap, times).ravel(), np.tile(values, len(laps))
        self._times, self._values = times, values
        self._areas = np.cumsum([0, *np.diff(times) * values[:-1]])

    def _step(self, time):
        return np.searchsorted(self._times, time, "right") - 1

    def at(self, time):
        return self._values[self._step(time)]

    def area(self, time):
        step = self._step(time)
        return self._areas[step] + (time - self._times[step]) * self._values[step]


class Rates(Steps):
    """In bits a second."""

    def bits_by(self, time):
        return self.area(time) / 1e9

    def queue_ends(self, arrivals, sizes):
        """When each packet has been served, if they wait in order."""
        whole = np.rint if self.varies else np.asarray  # a rate changes at a whole nanosecond
        total = np.cumsum(8e9 * sizes)
        goal = total + np.maximum.accumulate(self.area(whole(arrivals)) - (total - 8e9 * sizes))
        step = np.searchsorted(self._areas, goal) - 1
        return whole(self._times[step] + (goal - self._areas[step]) / self._values[step])

    def service_ends(self, starts, sizes):
        goal = self.area(starts) + 8e9 * sizes
        step = np.searchsorted(self._areas, goal) - 1
        straddles = self._times[step] + (goal - self._areas[step]) / self._values[step]
        within = self._step(starts) == step
        return np.floor(
            np.where(within, starts + 8e9 * sizes / self._values[step], straddles) + 0.5
        )


class Chances:
    """A Mahimahi trace."""

    varies = True

    def __init__(self, milliseconds):
        times = 1e6 * np.array(milliseconds, float)
        self.nominal = 8e9 * _CHANCE * len(times) / times[-1]
        self._times = np.add.outer(np.arange(_HORIZON // times[-1]) * times[-1], times).ravel()

    def bits_by(self, time):
        return 8 * _CHANCE * np.searchsorted(self._times, time, "right")

    def service_ends(self, starts, sizes):
        """Number the bytes of all chances. A packet takes the first that are free and not past."""
        first = _CHANCE * np.searchsorted(self._times, starts)
        total = np.cumsum(sizes)
        last = total + np.maximum.accumulate(first - (total - sizes)) - 1
        return self._times[(last // _CHANCE).astype(int)]

    queue_ends = service_ends


def _logged(path, wanted):
    """The times, one column's values and the lap of a log."""
    lines = path.read_text().splitlines()
    if ";" in lines[0]:
        names, *rows = (line.replace(",", ".").split(";") for line in lines)
    else:
        names, rows = ["time_s", "rate (Mbit/s)"], [line.split() for line in lines]
    scales = {"time_s": 1e9, "time_ms": 1e6, "delay_ms": 1e6}
    scales |= {"rate (kbit/s)": 1e3, "rate (Mbit/s)": 1e6}
    columns = np.array(rows, float).T * [[scales[name]] for name in names]
    times = np.rint(columns[0] - columns[0][0])
    values = next(column for name, column in zip(names, columns, strict=True) if wanted in name)
    return times, values, 2 * times[-1] - times[-2]


def _scheduled(table, key, changes, parse, round_ns):
    later = table.get(changes, [])
    times = [0, *(nanoseconds(change["at"], round_ns) for change in later)]
    return times, [parse(each[key]) for each in (table, *later)]


def capacity(tables, folder, round_ns):
    """From the first table that has a rate or a trace. None if the link only delays."""
    for table in tables:
        if "trace" in table:
            path = folder / table["trace"]
            lines = path.read_text().splitlines()
            return Chances(lines) if lines[0].isdigit() else Rates(*_logged(path, "rate"))
        if "rate" in table:
            return Rates(*_scheduled(table, "rate", "schedule", bits_a_second, round_ns))
    return None


def delay(tables, folder, round_ns):
    def parse(text):
        return nanoseconds(text, round_ns)

    for table in tables:
        if "delay_trace" in table:
            return Steps(*_logged(folder / table["delay_trace"], "delay"))
        if "delay" in table:
            return Steps(*_scheduled(table, "delay", "delay_schedule", parse, round_ns))
    return Steps([0], [0])
