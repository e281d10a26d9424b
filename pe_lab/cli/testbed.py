"""`pe up`, `pe down`, `pe status` and `pe exec`."""

import json
import os
import signal
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from pe_lab.cli.options import Json, MaybeScenario, Settings, scenario_from
from pe_lab.engines.testbed.paths import TestbedPaths
from pe_router.errors import BadInput, Failure


def up(
    scenario: MaybeScenario = None,
    settings: Settings = None,
    no_router: Annotated[
        bool, Option("--no-router", help="Leave NFQUEUE 0 for a router that you start.")
    ] = False,
) -> None:
    """Build a standing testbed, with its router running (12 Mbit/s by default)."""
    from pe_lab.cli import terminal
    from pe_lab.engines import standing
    from pe_lab.results.store.disk import sudo_user
    from pe_lab.scenario.explain import scenario_warnings
    from pe_lab.scenario.plan import make_plan

    chosen = scenario_from(scenario, settings)
    if chosen.edge and no_router:
        raise BadInput("--no-router is for a dumbbell or a chain, and this network has edges")
    plan = make_plan(chosen)
    terminal.warn(scenario_warnings(plan, simulated=False))
    owner, _ = sudo_user() or (os.getuid(), 0)
    record, is_new = standing.up(plan, not no_router, owner)
    print("The testbed is up." if is_new else "The testbed is already up.")
    _describe(_survey(TestbedPaths(), record))


def down() -> None:
    """Remove the standing testbed."""
    from pe_lab.engines import standing

    print("The testbed is down." if standing.down() else "No testbed is up.")


def status(as_json: Json = False) -> None:
    """Show the standing testbed. The exit status is 1 unless it is up and whole."""
    paths = TestbedPaths()
    record = paths.read()
    survey = _survey(paths, record) if record else {"up": False, "hosts": {}, "routers": {}}
    if as_json:
        print(json.dumps(survey, indent=2))
    elif record:
        print("The testbed is up." if survey["up"] else "The testbed is broken: `up` rebuilds it.")
        _describe(survey)
    else:
        print("No testbed is up.")
    if not survey["up"]:
        raise Exit(1)


def _state(control: Path) -> dict[str, Any]:
    """The state of a router's first link. `queues` has that of every link with a queue."""
    from pe_router.dataplane.control import ask

    first = ask(control, {})
    states = [first, *(ask(control, {"link": link}) for link in first.get("links", [])[1:])]
    for state in states:
        del state["queue"], state["flows"]
    return first | {"queues": [state for state in states if state["rate_bps"]]}


def _survey(paths: TestbedPaths, record: dict[str, Any]) -> dict[str, Any]:
    from pe_lab.engines import standing
    from pe_lab.engines.testbed import processes
    from pe_lab.scenario.plan.addresses import Subnet, dumbbell_subnet

    routers = {}
    for name, known in record["routers"].items():
        try:
            state = _state(paths.control(name))
        except Failure as error:
            state = {"error": str(error)}
        routers[name] = {"pid": processes.pid_of(known)} | state
    # A testbed that the first release put up has no subnets in its record.
    subnets = record.get("subnets") or {
        host: dumbbell_subnet(host)
        for host in record["hosts"]
        if host.startswith(("left", "right"))
    }
    hosts = {
        host: {
            "namespace": paths.namespace(host).name,
            "addresses": [
                Subnet(*subnet).address(version) for version in record.get("ip_versions", [4])
            ],
        }
        for host, subnet in subnets.items()
    }
    whole = standing.is_whole(paths, record)
    return {"up": whole, "firewall": record.get("firewall"), "hosts": hosts, "routers": routers}


def _describe(survey: dict[str, Any]) -> None:
    from pe_lab.cli.top_view import link_heading

    for name, host in survey["hosts"].items():
        print(f"  {name:8} {'  '.join(host['addresses'])}")
    for name, state in survey["routers"].items():
        if "error" in state:
            print(f"  {name:8} {state['error'] if state['pid'] else 'has died'}")
            continue
        for queue in state["queues"]:
            packets, intake = queue["packets"], queue["intake"]
            print(
                f"  {name:8} {link_heading(queue)}: "
                f"{packets['arrived']} packets ({intake['option']} with the option), "
                f"{packets['dropped'] + intake['truncated']} dropped, "
                f"{intake['kernel_lost']} lost by the kernel, {queue['trades']} trades"
            )
            if stalled := queue.get("stalled_s"):  # a router of an earlier release does not say
                from pe_lab.results.checks.noise.warning import OPENING

                print(f"  {'':8} {OPENING}: the link lost {stalled:.3f} s.")
    if not survey["routers"]:
        print("  Nothing crosses until you start a router: pe exec router pe router")


def execute(
    host: Annotated[str, Argument(help="left1, right2, router, …")],
    command: Annotated[list[str], Argument(metavar="CMD…")],
) -> None:
    """Run a command on a host of the standing testbed."""
    from pe_lab.engines import standing
    from pe_lab.engines.testbed import names, programs

    paths = TestbedPaths()
    record = paths.read()
    if not record:
        raise Failure("no testbed is up: run `sudo scripts/dumbbell.sh up`, or `pe up`")
    if host not in record["hosts"]:
        raise BadInput(f'there is no host "{host}": choose from {", ".join(record["hosts"])}')
    standing.need_root()
    command = command[1:] if command[0] == "--" and command[1:] else command
    if programs.find(command[0]) is None:
        raise BadInput(f"there is no program {command[0]!r}")
    ip = programs.require("ip")
    if "hosts_file" in record:  # the first release wrote none
        names.install(record["hosts_file"])
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that is inherited
    words = [ip, "netns", "exec", paths.namespace(host).name, *command]
    os.execve(ip, words, os.environ | {"PATH": programs.search_path()})
