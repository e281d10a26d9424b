"""Lets a testbed's programs know its hosts by name, and look up nothing else.

Each program gets the resolver's files of its own, mounted over the machine's where only it sees.
"""

import os
import re
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pe_lab.engines.testbed import mounts

if TYPE_CHECKING:
    from pe_lab.scenario.plan.network import Network

NO_NAME_SERVER = "127.0.0.53"
"""A name server for programs with a resolver of their own. No namespace can reach it."""
# These would look a name up on a program's behalf, from the machine's own network.
_NSCD_FOLDERS = "/run/nscd", "/var/run/nscd"
_RESOLVED_SOCKET = "/run/systemd/resolve/io.systemd.Resolve"
_HEADING = "# The hosts of a PacketEconomy testbed\n"
_SCRATCH = "/sys"
"""Any folder that every machine has. It is covered for a moment, so that nothing goes to disk."""


def hosts_file(network: "Network", aliases: Mapping[str, str] | None = None) -> str:
    """The text of /etc/hosts. A router has a line for each of its addresses, for traceroute."""
    entries = [("127.0.0.1", "localhost"), ("::1", "localhost")]
    for version in (4, 6):
        for name, host in network.hosts.items():
            alias = (aliases or {}).get(name)
            entries.append((host.subnet.address(version), f"{alias} {name}" if alias else name))
        ends = (end for cable in network.cables for end in cable)
        entries += [(end.addresses[version], end.router) for end in ends]
        entries += [(h.subnet.address(version, 1), h.router) for h in network.hosts.values()]
    machine = socket.gethostname()  # sudo, Java and others look it up
    if not any(machine.lower() in names.split() for _, names in entries):
        entries.append(("127.0.1.1", machine))
    return "".join(f"{address} {names}\n" for address, names in dict.fromkeys(entries))


def are_installed() -> bool:
    path = Path("/etc/hosts")
    return path.exists() and path.read_bytes().startswith(_HEADING.encode())


def install(hosts: str) -> None:
    """Give the calling thread, and what it starts, these names and no others."""
    mounts.make_private()
    files = {
        "/etc/hosts": _HEADING + hosts,
        "/etc/nsswitch.conf": _hosts_from_files_only(),
        "/etc/resolv.conf": f"nameserver {NO_NAME_SERVER}\noptions attempts:1 timeout:1\n",
        "/etc/host.conf": "multi on\n",  # a name has both its addresses
        "/etc/gai.conf": "precedence ::ffff:0:0/96 100\n",  # and IPv4's comes first
        _RESOLVED_SOCKET: "",
    }
    mounts.cover_folder(_SCRATCH)
    try:
        for place, text in files.items():
            if os.path.exists(place):
                source = Path(_SCRATCH, os.path.basename(place))
                source.write_text(text)
                source.chmod(0o644)
                mounts.cover_file(place, str(source))
    finally:
        mounts.uncover(_SCRATCH)
    for folder in set(map(os.path.realpath, _NSCD_FOLDERS)):
        if os.path.isdir(folder):
            mounts.cover_folder(folder)


def _hosts_from_files_only() -> str:
    """The machine's nsswitch.conf, which also says where users and groups are found."""
    path = Path("/etc/nsswitch.conf")
    text = path.read_text(errors="replace") if path.exists() else ""
    return re.sub(r"(?m)^\s*(hosts|networks)\s*:.*", "", text) + "\nhosts: files\nnetworks: files\n"
