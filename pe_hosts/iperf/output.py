"""What `pe send` and `pe recv` print: lines like iperf3's, or JSON with its key names.

As in iperf3, `bytes` and `bits_per_second` count UDP payload.
"""

import json
from typing import Any

from pe_router.economy.terms import UNIT
from pe_router.meters.readings import Distribution

Block = dict[str, Any]
_FIGURES = "mean", "sd", "p50", "p99", "max"


def transfer(start: float, end: float, packets: float, payload: float, sender: bool) -> Block:
    return {
        "start": round(start, 6),
        "end": round(end, 6),
        "seconds": round(end - start, 6),
        "bytes": int(payload),
        "bits_per_second": 8 * payload / (end - start) if end > start else 0.0,
        "packets": int(packets),
        "sender": sender,
    }


def timing_error(errors: Distribution) -> Block:
    """In microseconds."""
    if not errors["count"]:
        return dict.fromkeys(_FIGURES)
    percentiles = errors["percentiles"]
    values = errors["mean"], errors["sd"], percentiles[50], percentiles[99], errors["max"]
    return {name: value / 1e3 for name, value in zip(_FIGURES, values, strict=True)}


def received(totals: dict[str, float], sent: int | None, budget: int) -> Block:
    """A receiver's totals for one session. `budget` is what each packet set out with."""
    seconds, packets = totals["span"] / 1e9, int(totals["packets"])
    block = transfer(0, seconds, packets, totals["payload"], sender=False)
    if sent is not None:
        lost = max(sent - packets, 0)
        block |= {"lost_packets": lost, "lost_percent": 100 * lost / sent if sent else 0.0}
    return block | {
        "ip_bits_per_second": 8 * totals["bytes"] / seconds if seconds else 0.0,
        "out_of_order": int(totals["reordered"]),
        "delay_ms": {x: totals[f"delay_{x}"] / 1e6 if packets else None for x in _FIGURES},
        "one_way_delay_ms": {
            x: totals[f"one_way_{x}"] / 1e6 if packets else None for x in _FIGURES
        },
        "value": totals["value"] / UNIT,
        "money": (totals["money"] - budget * packets) / UNIT,
    }


def _line(block: Block) -> str:
    return (
        f"[{block.get('session', 0) % 1000:3}]"
        * ("session" in block)
        + f"{block['start']:7.2f}-{block['end']:<7.2f} sec {block['bytes'] / 2**20:9.2f} MBytes "
        f"{block['bits_per_second'] / 1e6:9.2f} Mbits/sec {block['packets']:9} packets"
    )


class Output:
    def __init__(self, as_json: bool, stream: bool) -> None:
        self._as_json, self._stream = as_json, stream
        self._whole: Block = {"start": {}, "intervals": []}

    def _event(self, name: str, data: object, text: str) -> None:
        if self._stream:
            print(json.dumps({"event": name, "data": data}), flush=True)
        elif not self._as_json:
            print(text, flush=True)
        elif name == "interval":
            self._whole["intervals"].append(data)
        else:
            self._whole[name] = data

    def start(self, data: Block, text: str) -> None:
        self._event("start", data, text)

    def interval(self, block: Block) -> None:
        delay = "" if block["delay_ms"] is None else f"  delay {block['delay_ms']:8.2f} ms"
        self._event(
            "interval", {"sum": block}, f"{_line(block)}{delay}  money {block['money']:+.1f}"
        )

    def end(self, sent: Block | None, got: Block | None, warnings: list[str]) -> None:
        lines = ["- " * 36]
        data: Block = {"warnings": warnings}
        if sent:
            data["sum_sent"] = sent
            lines.append(f"{_line(sent)}  sender")
        if got:
            data["sum_received"] = got
            lines.append(f"{_line(got)}  receiver")
            lost = f"lost {got['lost_packets']} ({got['lost_percent']:.2g}%), " if sent else ""
            lines.append(
                f"{lost}reordered {got['out_of_order']}, value {got['value']:.1f}, "
                f"money {got['money']:+.1f}"
            )
            if got["packets"]:
                lines.append(
                    f"delay {got['delay_ms']['mean']:.2f} ms (p99 {got['delay_ms']['p99']:.2f}) by "
                    f"the option, {got['one_way_delay_ms']['mean']:.2f} ms by the hosts' clocks"
                )
        data["sum"] = (got or {}) | (sent or {})
        self._event("end", data, "\n".join(lines + [f"warning: {text}" for text in warnings]))
        self._finish()

    def error(self, message: str) -> None:
        if self._stream or self._as_json:
            self._event("error", message, "")
            self._finish()

    def _finish(self) -> None:
        if self._as_json and not self._stream:
            print(json.dumps(self._whole, indent=2), flush=True)
            self._whole = {"start": self._whole["start"], "intervals": []}
