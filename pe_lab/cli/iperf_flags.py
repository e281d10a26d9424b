"""iperf3's spellings of values, and what to do in place of its flags that we do not take."""

import re
from typing import Any

from typer.core import TyperCommand

from pe_router.errors import BadInput

_TCP = 'this is UDP. For TCP, run iperf3 itself with `pe exec`, or a flow of kind "tcp"'
_ALWAYS = "leave it out, as that is always done"
_INSTEAD = {
    "-s --server": "the server is `pe recv`, with no -s",
    "-f --format": "rates are in Mbits/sec; -J gives them in bits a second",
    "-D --daemon -I --pidfile": "end the line with &, and the shell has its process id in $!",
    "-F --file": "the payload is filler; to send as much as a file holds, use -n",
    "-A --affinity": "start it with `taskset -c CORE`",
    "-B --bind --bind-dev --cport": "the kernel chooses the source; `pe recv` takes -B and -p",
    "-V --verbose -d --debug": "-J prints every figure",
    "-v --version": "use `pe --version`",
    "--logfile": "redirect the output with >",
    "--timestamps -T --title --extra-data": "use --json-stream, and add your own labels to that",
    "--forceflush --udp-counters-64bit --repeating-payload --dont-fragment": _ALWAYS,
    "--rcv-timeout --snd-timeout --idle-timeout --connect-timeout --cntl-ka": (
        "a sender tries for 5 s, and a receiver forgets it after 10 s of silence; see timeout(1)"
    ),
    "--server-bitrate-limit --server-max-duration": "use `pe set --rate`, or the sender's -t",
    "--rsa-private-key-path --rsa-public-key-path --authorized-users-path --time-skew-threshold "
    "--username --use-pkcs1-padding": "there are no logins, so listen only inside a testbed",
    "--sctp -X --xbind --nstreams -m --mptcp -N --no-delay": _TCP,
    "-C --congestion": f"use --window N for a flow that waits for its acknowledgements; {_TCP}",
    "-M --set-mss": "set the payload's length with -l",
    "-w": "the sockets' buffers size themselves; --window N keeps N packets in flight",
    "--pacing-timer --fq-rate": "-b paces each packet, and -b RATE/N sends bursts of N",
    "-k --blockcount": "use -n, with the packets times their length (-l)",
    "--bidir": "run two of `pe send`, one with -R",
    "--dscp": "use -S, with four times the DSCP",
    "-L --flowlabel": "the kernel gives each flow its label; mark packets with -S",
    "-Z --zerocopy --skip-rx-copy --gsro": "leave it out: fast flows are batched by themselves",
    "--get-server-output": "the summary has the receiver's figures in any case",
    "--json-stream-full-output": "use -J or --json-stream",
    "-1 --one-off": "that is a flag of `pe recv`",
    "-c --client -u --udp -b --bitrate --bandwidth -t --time -n --bytes -l --length -P --parallel "
    "-R --reverse -S --tos -O --omit --window": "that is a flag of `pe send`",
}
INSTEAD = {flag: advice for flags, advice in _INSTEAD.items() for flag in flags.split()}
_SIZE = re.compile(r"(\d{1,19}(?:\.\d*)?|\.\d+)([kmgt]?)", re.ASCII | re.IGNORECASE)


class IperfCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # the class is Click's or Typer's own, by Typer's version
            flag = getattr(error, "option_name", None)
            if type(error).__name__ == "NoSuchOption" and flag in INSTEAD:
                raise BadInput(f"iperf3's {flag} is not taken here: {INSTEAD[flag]}") from None
            raise


def size(flag: str, text: str) -> int:
    """A flag's size in bytes. As in iperf3, K is 1024."""
    if not (found := _SIZE.fullmatch(text.strip())) or not float(found[1]):
        raise BadInput(f"{flag} takes a number of bytes, as in 1200, 1.2K or 10M, not {text!r}")
    return max(int(float(found[1]) * 1024 ** " kmgt".index(found[2].lower() or " ")), 1)


def bitrate(text: str) -> tuple[int, int]:
    """The bits a second, and the packets in a burst, of 1M or 1M/10."""
    from pe_lab.scenario.units import parse_rate

    found = re.fullmatch(r"(.*)/(\d{1,9})", text, re.ASCII)
    rate = parse_rate(found[1] if found else text, bare_is_bits=True)
    if 0 < rate < 1:
        raise BadInput("-b takes at least 1 bit a second, or 0 for no limit")
    return round(rate), int(found[2]) if found else 1


def type_of_service(text: str) -> int:
    try:
        return int(text, 8 if re.fullmatch(r"0\d+", text) else 0)
    except ValueError:
        raise BadInput(f"-S takes 0 to 255, as in 184, 0xb8 or 0270, not {text!r}") from None
