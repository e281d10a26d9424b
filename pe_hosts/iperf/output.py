"""What `pe send` and `pe recv` print for one session: lines like iperf3's, or its JSON."""

import json

from pe_hosts.iperf.figures import Block


def _line(block: Block) -> str:
    rate = "-" if block["bits_per_second"] is None else f"{block['bits_per_second'] / 1e6:.2f}"
    return (
        f"[{block.get('session', 0) % 1000:3}]"
        * ("session" in block)
        + f"{block['start']:7.2f}-{block['end']:<7.2f} sec {block['bytes'] / 2**20:9.2f} MBytes "
        f"{rate:>9} Mbits/sec {block['packets']:9} packets"
    )


def _receivers_lines(got: Block) -> list[str]:
    jitter = "" if got["jitter_ms"] is None else f"jitter {got['jitter_ms']:.3f} ms, "
    lines = [
        f"{_line(got)}  receiver",
        f"lost {got['lost_packets']} ({got['lost_percent']:.3g}%), {jitter}"
        f"reordered {got['out_of_order']}, value {got['value']:.1f}, money {got['money']:+.1f}",
    ]
    if got["packets"]:
        lines.append(
            f"delay {got['delay_ms']['mean']:.2f} ms (p99 {got['delay_ms']['p99']:.2f}) by "
            f"the option, {got['one_way_delay_ms']['mean']:.2f} ms by the hosts' clocks"
        )
    return lines


class Output:
    def __init__(self, as_json: bool, stream: bool) -> None:
        self.as_json, self.stream = as_json, stream
        self.reversed_by: Block | None = None
        """For a session of -R: the host and port that its client connected to."""
        self._whole: Block = {"start": {}, "intervals": []}

    def another(self) -> "Output":
        """A fresh output of the same form, for a further session."""
        output = Output(self.as_json, self.stream)
        output.reversed_by = self.reversed_by
        return output

    def _event(self, name: str, data: object, text: str) -> None:
        if self.stream:
            print(json.dumps({"event": name, "data": data}), flush=True)
        elif not self.as_json:
            print(text, flush=True)
        elif name == "interval":
            self._whole["intervals"].append(data)
        else:
            self._whole[name] = data

    def start(self, data: Block, text: str) -> None:
        if self.reversed_by is not None:  # the roles are swapped, but the client is still itself
            data["test_start"]["reverse"] = 1
            data.pop("listening_on", None)
            if not data.pop("connecting_to", None):
                data["connecting_to"] = self.reversed_by
        self._event("start", data, text)

    def interval(self, block: Block, streams: list[Block]) -> None:
        text = _line(block)
        if block["delay_ms"] is not None:
            text += f"  delay {block['delay_ms']:8.2f} ms"
        text += f"  money {block['money']:+.1f}" + "  (omitted)" * block["omitted"]
        self._event("interval", {"streams": streams, "sum": block}, text)

    def end(self, sent: Block | None, got: Block | None, more: Block, warnings: list[str]) -> None:
        """`more` has this end's `sum`, its `streams` and the processors' load."""
        lines = ["- " * 36]
        data = more | {"warnings": warnings}
        if sent:
            data["sum_sent"] = sent
            lines.append(f"{_line(sent)}  sender")
        if got:
            data["sum_received"] = got
            lines += _receivers_lines(got)
        self._event("end", data, "\n".join(lines + [f"warning: {text}" for text in warnings]))
        self._finish()

    def error(self, message: str) -> None:
        if self.stream or self.as_json:
            self._event("error", message, "")
            self._finish()

    def _finish(self) -> None:
        if self.as_json and not self.stream:
            print(json.dumps(self._whole, indent=2), flush=True)
            self._whole = {"start": self._whole["start"], "intervals": []}
