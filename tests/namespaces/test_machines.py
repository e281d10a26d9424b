"""Other machines than the one this was written on: less privilege, other rules, no room."""

import json
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas
import pytest

import pe_lab
from pe_lab.engines.testbed import namespaces
from pe_lab.engines.testbed.netns import Namespace
from pe_lab.tools.bench.record import Measurements
from support.commands import PE, pe, run, start_pe

BRIEF = "paper", "--set", "duration=0.3s", "--set", "warmup=0s"
# Only the capability that lets root's own id be mapped, so that root's files stay readable.
POWERLESS = "setpriv", "--bounding-set=-all,+setfcap", "--inh-caps=-all"
HELPLESS = "setpriv", "--bounding-set=-all", "--inh-caps=-all"


def test_without_privilege_a_run_enters_a_user_namespace():
    result = json.loads(run(*POWERLESS, PE, "run", *BRIEF, "--json", "--capture").stdout)
    assert result["complete"]
    assert result["trades"] > 0
    code = "import pe_lab as p\n"
    code += "print(p.emulate(p.load('tcp', {'duration': '.3s', 'warmup': 0}))['trades'])"
    assert int(run(*POWERLESS, sys.executable, "-c", code).stdout) > 0


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (("run", "paper"), "use sudo, or allow user namespaces"),
        (("up",), "use sudo"),
        (("router",), "use sudo"),
        (("send", "-c", "127.0.0.1", "-b", "1M"), "use sudo"),
    ],
)
def test_a_lack_of_privilege_gets_one_clear_message(words, cure):
    with Namespace.create() as namespace:
        namespace.call(lambda: run("ip", "link", "set", "lo", "up"))
        done = namespace.call(lambda: run(*HELPLESS, PE, *words, status=1))
    assert cure in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("rights", [POWERLESS, ()], ids=["few capabilities", "all"])
@pytest.mark.parametrize("words", ["run paper", "doctor", "up", "shell -- true"])
def test_in_a_plain_container_the_cure_is_to_make_it_privileged(words, rights):
    script = 'mount --bind -o ro /proc/sys /proc/sys && mount -t tmpfs tmpfs /run && exec "$@"'
    container = "unshare", "--mount", "--net", "sh", "-c", script, "sh"
    done = run(*container, *rights, PE, *words.split(), status=1)
    assert "--privileged" in done.stdout + done.stderr
    assert "allow user namespaces" not in done.stdout + done.stderr
    assert words == "doctor" or done.stderr.count("\n") == 1


def test_only_without_root_is_rmem_max_found_to_bound_the_sockets():
    most = int(Path("/proc/sys/net/core/rmem_max").read_text())
    code = "from pe_router.dataplane import tuning\n"
    code += f"tuning._DEEP_ENOUGH = {most + 4096}; print(tuning.shallow_sockets())"
    assert not run(sys.executable, "-c", code).stdout.strip()
    told = run(*HELPLESS, sys.executable, "-c", code).stdout
    assert f"net.core.rmem_max holds each socket to {most:,} bytes" in told


def test_doctor_tries_each_thing_and_gives_a_cure_for_each_failure():
    findings = {entry["check"]: entry for entry in json.loads(pe("doctor", "--json").stdout)}
    for check in ("privileges", "NFQUEUE", "iptables-nft", "iptables-legacy", "IPv6 packets"):
        assert findings[check]["works"]
    assert all(entry["works"] or entry["cure"] for entry in findings.values())
    assert "FAILS  privileges" in run(*HELPLESS, PE, "doctor", status=1).stdout
    # nftables alone works where the kernel has its queue statement, and says why where not.
    alone = pe("run", *BRIEF, "--json", status=None, env=os.environ | {"PE_FIREWALL": "nft"})
    assert (alone.returncode == 0) == findings["nft"]["works"]
    assert alone.returncode == 0 or "cannot send packets to NFQUEUE (nft:" in alone.stderr


def test_it_runs_under_sudo_behind_a_drop_policy_and_with_ipv6_off_outside():
    with Namespace.create() as outside:
        outside.call(lambda: run("iptables", "-P", "FORWARD", "DROP"))
        outside.call(lambda: Path("/proc/sys/net/ipv6/conf/all/disable_ipv6").write_text("1"))
        env = {"PATH": "/usr/bin:/bin", "SUDO_UID": "1234", "SUDO_GID": "4321"}
        words = *BRIEF, "--set", "flow.economy.ip_version=6", "--capture", "--log"
        outside.call(lambda: pe("run", *words, env=env))
    made = list(Path().rglob("*"))
    assert len(made) > 20
    assert {(path.stat().st_uid, path.stat().st_gid) for path in made} == {(1234, 4321)}
    result = pe_lab.read_result(next(Path("results").iterdir()))
    assert result["flows"][1]["delivered"] > 0
    assert sorted(result["files"]) == ["left1.pcap", "packets.csv", "right1.pcap", "trades.csv"]


def test_where_new_namespaces_have_no_ipv6_it_does_without(monkeypatch):
    monkeypatch.setitem(namespaces._SYSCTLS, "ipv6/conf/default/disable_ipv6", "1")
    scenario = pe_lab.load("paper", {"duration": "0.3s", "warmup": "0s"})
    assert pe_lab.emulate(scenario)["trades"] > 0
    with pytest.raises(pe_lab.Failure, match="IPv6 is disabled"):
        pe_lab.emulate(pe_lab.vary(scenario, {"flow.*.ip_version": 6}))


@contextmanager
def small_disk(options):
    Path("disk").mkdir()
    run("mount", "-t", "tmpfs", "-o", options, "tmpfs", "disk")
    try:
        yield
    finally:
        run("umount", "disk")


@pytest.mark.parametrize(("options", "message"), [("size=64k", "is full"), ("ro", "Read-only")])
@pytest.mark.parametrize("out", ["disk", "disk/out"])
def test_a_full_or_unwritable_folder_is_reported_before_the_run(options, message, out):
    with small_disk(options):
        done = pe("run", "paper", "--set", "duration=1000s", "--out", out, status=1, timeout=60)
        assert message in done.stderr


def test_a_report_folder_on_another_disk_is_refused_before_the_run():
    Path("report").mkdir()
    run("mount", "-t", "tmpfs", "tmpfs", "report")
    try:
        assert "another disk" in pe("sim", "small", "--out", ".", status=1).stderr
    finally:
        run("umount", "report")
    assert os.listdir() == ["report"]


@pytest.mark.parametrize("engine", ["sim", "run"])
def test_a_disk_that_fills_in_mid_run_is_reported_and_leaves_no_half_result(engine):
    with small_disk("size=1100k"):
        words = "--log", "--set", "link.rate=50mbit", "--out", "disk"
        assert "No space left" in pe(engine, "paper", *words, status=1).stderr
        assert {path.name for path in Path("disk").glob(".*")} <= {".pe-manifest"}
        assert not Path("disk/result.json").exists() or not pe_lab.read_result("disk")["complete"]


def test_emulated_points_of_a_sweep_take_turns():
    command = json.dumps(["flock", "--nonblock", "lock", "sleep", "0.4"])
    flow = f'[[flow]]\nname = "a"\nkind = "command"\ncommand = {command}'
    Path("s.toml").write_text(f'duration = "0.6s"\n{flow}')
    sweeps = [start_pe("sweep", "s.toml", "--emulate", "--seeds", "2", "--out", n) for n in "ab"]
    for name, sweep in zip("ab", sweeps, strict=True):
        sweep.communicate()
        rows = pandas.read_csv(f"{name}/results.csv")
        assert (sweep.returncode, len(rows)) == (0, 2)
        assert not rows.warnings.str.contains("ended with status").any()


def test_the_benchmark_reports_each_figure_of_the_sections_asked_for():
    report = json.loads(pe("bench", "--only", "core,hosts", "--quick", "--json").stdout)
    assert {row["section"] for row in report["figures"]} == {"core", "hosts"}
    figures = {row["name"]: row["median"] for row in report["figures"]}
    # FIFO runs again between the other disciplines.
    assert [row["name"] for row in report["figures"] if row["samples"] != 1] == ["simulating fifo"]
    assert min(figures["plain Python"], figures["simulator"]) > 0
    assert figures["simulator's speed over plain Python's"] == pytest.approx(
        figures["plain Python"] / figures["simulator"]
    )


def test_a_benchmarks_figure_is_the_median_of_its_repeats_with_their_range():
    record = Measurements()
    for value in (5, 100, 1, 7, 2):
        record.add("core", "speed", "×", value)
    (row,) = record.rows()
    assert (row["min"], row["median"], row["max"], row["samples"]) == (1, 5, 100, 5)


def test_under_sudo_daemons_write_through_no_link_and_hand_over_no_other_file():
    flow = '[[flow]]\nname = "a"\nkind = "command"\ncommand = "touch out/late"'
    Path("s.toml").write_text(f'duration = "0.5s"\n{flow}')
    Path("precious").write_text("mine")
    Path("out").mkdir()
    words = "run", "s.toml", "--out", "out", "--log", "--capture", "--json", "--force"
    env = os.environ | {"SUDO_UID": "1234", "SUDO_GID": "4321"}
    for name in ("1-a.out", "left1.pcap"):
        Path("out", name).symlink_to("../precious")
        assert f"{name} is a link" in pe(*words, env=env, status=2).stderr
        Path("out", name).unlink()
    for _ in range(2):
        files = json.loads(pe(*words, env=env).stdout)["files"]
    logs = {f"{name}{way}.csv" for name in ("packets", "trades") for way in ("", "-2")}
    assert set(files) == {"1-a.out", "left1.pcap", "right1.pcap"} | logs
    owners = {path.name: path.stat().st_uid for path in Path("out").iterdir()}
    assert owners == {"late": 0} | dict.fromkeys([*files, "result.json", ".pe-manifest"], 1234)
    assert (Path("precious").read_text(), Path("precious").stat().st_uid) == ("mine", 0)
