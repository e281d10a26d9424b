"""Runs a shell script as root on Debian's own kernel, under QEMU, with no network card.

The guest's clock counts its instructions, one a nanosecond, and skips the time in which it is idle.
So its timing does not depend on the host's speed or noise. It sees the host's programs and the
checkout, read-only. The kernel's package is unpacked, and never installed.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_CACHE = ROOT / "build/linux"
_MODULES = (
    *("net/sched", "net/netfilter", "net/ipv4", "net/ipv6", "net/9p", "lib", "crypto"),
    *("fs/9p", "fs/netfs", "fs/fscache", "drivers/virtio", "drivers/net/veth.ko*"),
)
_LONGEST_S = 7200
_COMMAND_LINE = (
    "console=ttyS0 loglevel=1 panic=-1 tsc=reliable nosoftlockup"
    # For speed. With random addresses, QEMU would translate each process's code anew.
    " norandmaps mitigations=off init_on_alloc=0 hardened_usercopy=off cryptomgr.notests"
    " cgroup_disable=memory"
)

_INIT = """#!/boot/busybox sh
b=/boot/busybox
$b mount -t proc proc /proc
$b mount -t sysfs sysfs /sys
$b mount -t devtmpfs dev /dev
$b mkdir -m 1777 /dev/shm
$b chmod 755 / /root # Python may be in there
$b ln -s /proc/self/fd /dev/fd
echo /boot/modprobe > /proc/sys/kernel/modprobe
/boot/modprobe -a virtio_pci 9pnet_virtio 9p
share() {{ $b mkdir -p "$2"; $b mount -t 9p -o "trans=virtio,msize=512000,$3" "$1" "$2"; }}
{shares}
share out /out rw
export PATH=/usr/sbin:/usr/bin:/boot HOME=/tmp LANG=C.UTF-8
cd /tmp && /bin/sh -e /out/job.sh && echo > /out/done
$b poweroff -f
"""


def _output(*words: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def _kernel() -> Path:
    """A folder with the kernel that Debian now ships, and the modules that the guest may need."""
    found = re.search(r"Depends: (\S+)", _output("apt-cache", "depends", "linux-image-amd64"))
    if not found:
        sys.exit("linux: apt knows of no linux-image-amd64: run `sudo apt-get update`")
    folder = _CACHE / found[1]
    if folder.exists():
        return folder
    _CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_CACHE) as scratch:
        whole, kept = Path(scratch, "whole"), Path(scratch, "kept")
        _output(
            "apt-get", "-qq", "-oAPT::Sandbox::User=root", "download", found[1], cwd=Path(scratch)
        )
        _output("dpkg-deb", "--extract", *Path(scratch).glob("*.deb"), whole)
        (modules,) = whole.glob("**/lib/modules/*")
        target = kept / "lib/modules" / modules.name
        target.mkdir(parents=True)
        wanted = [
            path.relative_to(modules) for m in _MODULES for path in modules.glob(f"kernel/{m}")
        ]
        _output("cp", "-r", "--parents", *wanted, "modules.builtin", target, cwd=modules)
        _output("busybox", "depmod", "-b", kept, modules.name)
        shutil.copy(whole / f"boot/vmlinuz-{modules.name}", kept / "vmlinuz")
        kept.rename(folder)
    return folder


def _shared() -> list[Path]:
    folders = {Path(each).resolve() for each in ("/usr", sys.base_prefix, sys.prefix, ROOT)}
    folders.add(Path("/etc/alternatives"))
    return sorted(each for each in folders if not folders.intersection(each.parents))


def _write_initrd(kernel: Path, tree: Path, initrd: Path) -> None:
    shutil.copytree(kernel / "lib", tree / "lib")
    for name in ("boot", "proc", "sys", "dev", "run", "tmp", "etc", "var"):
        (tree / name).mkdir()
    (tree / "tmp").chmod(0o1777)
    for name in ("bin", "sbin", "lib64", "lib/x86_64-linux-gnu"):
        (tree / name).symlink_to(f"/usr/{name}")
    (tree / "etc/passwd").write_text("root::0:0::/tmp:\nnobody::65534:65534::/tmp:\n")
    (tree / "var/run").symlink_to("/run")
    shutil.copy("/bin/busybox", tree / "boot")
    (tree / "boot/modprobe").symlink_to("busybox")
    _output("gcc", "-O2", "-Wall", "-o", tree / "boot/flood", Path(__file__).with_name("flood.c"))
    shares = (
        f"share s{n} {shlex.quote(str(path))} ro,cache=loose" for n, path in enumerate(_shared())
    )
    (tree / "init").write_text(_INIT.format(shares="\n".join(shares)))
    (tree / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    with initrd.open("wb") as file:
        words = "busybox", "cpio", "-o", "-H", "newc", "-R", "0:0"
        subprocess.run(words, input=names.encode(), stdout=file, cwd=tree, check=True)


def run(script: str, out: Path) -> None:
    """The script sees the folder `out` as /out, and its output goes to ours."""
    kernel = _kernel()
    (out / "job.sh").write_text(script)
    with tempfile.TemporaryDirectory() as scratch:
        initrd = Path(scratch, "initrd")
        _write_initrd(kernel, Path(scratch, "tree"), initrd)
        words: list[str | Path] = [
            *("qemu-system-x86_64", "-accel", "tcg", "-icount", "shift=0,sleep=off", "-m", "1500"),
            *("-cpu", "Nehalem", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
            *("-serial", "stdio", "-kernel", kernel / "vmlinuz", "-initrd", initrd, "-append"),
            _COMMAND_LINE,
        ]
        shares = {f"s{n},readonly=on": path for n, path in enumerate(_shared())} | {"out": out}
        for tag, path in shares.items():
            escaped = str(path).replace(",", ",,")
            words += (
                "-virtfs",
                f"local,path={escaped},security_model=none,multidevs=remap,mount_tag={tag}",
            )
        subprocess.run(words, stdin=subprocess.DEVNULL, check=True, timeout=_LONGEST_S)
    if not (out / "done").exists():
        sys.exit("linux: the guest's script failed")
