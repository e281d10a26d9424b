"""The life of `pe recv`: receive from some clients, and send to those that ask with -R."""

from pe_hosts.iperf.output import Output
from pe_hosts.iperf.reverse import ReverseService
from pe_hosts.iperf.server import Server


def receive(
    addresses: list[str], port: int, one_off: bool, interval: float, output: Output, stop: int
) -> None:
    server = Server(addresses, port, interval, output)
    with ReverseService(addresses, port, interval, output) as reverse:
        output.start({"listening_on": port}, f"Listening on port {port}")
        while not (one_off and server.served + reverse.served) and not server.step(stop):
            reverse.step()
    server.close()
