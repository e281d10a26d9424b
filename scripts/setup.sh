#!/usr/bin/env bash
# Install what is missing: system packages, and the program at .venv/bin/pe.
# With --dev, also what the tests need. It does nothing if all is up to date.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
PATH="$PATH:/usr/sbin:/sbin"

fail() { echo "setup: $*" >&2; exit 1; }

extras=""
packages=(gcc libc6-dev python3-dev python3-venv libnetfilter-queue-dev iproute2 iptables
          util-linux tcpdump iperf3 iputils-ping)
case "${1:-}" in
    "") ;;
    --dev) extras="[dev]"; packages+=(shellcheck ethtool nftables tshark git ccache curl traceroute) ;;
    *) echo "usage: $0 [--dev]" >&2; exit 2 ;;
esac

if command -v dpkg-query >/dev/null; then
    missing=()
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        ((EUID == 0)) || fail "run this with sudo, to install ${missing[*]}"
        echo "setup: installing ${missing[*]}" >&2
        apt-get update -qq >&2
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            "${missing[@]}" >/dev/null
    fi
fi

# Build again if the place, the packaging or a compiled source has changed. The build also removes
# compiled modules whose source has moved or gone.
fingerprint=$({ pwd; cat pyproject.toml setup.py; } | sha256sum)
built=$(cat .venv/built 2>/dev/null || true)
if [[ -x .venv/bin/pe && $built == "$fingerprint$extras"* ]] &&
    .venv/bin/python -I pe_router/compiled.py; then
    exit 0
fi

trap 'scripts/hand-over.sh' EXIT
if [[ $(cat .venv/home 2>/dev/null) != "$PWD" ]]; then
    for python in python3 python3.13 python3.12 python3.11 ""; do
        [[ $python ]] || fail "Python 3.11 or later is needed (Debian 12, Ubuntu 24.04 and later)"
        "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -m venv .venv
    pwd > .venv/home
fi
echo "setup: building PacketEconomy in $PWD/.venv, which takes a few minutes" >&2
if [[ $extras ]]; then # these spare the tests the same work
    export PE_CYTHON_CACHE=$PWD/build/cython-cache CCACHE_DIR=$PWD/build/ccache CCACHE_NOHASHDIR=1
    if command -v ccache >/dev/null; then export CC="ccache gcc"; fi
fi
.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-cache-dir --no-compile \
    --editable ".$extras" >&2
.venv/bin/python -m compileall -qq -j 0 -x '/tests/' .venv/lib pe_router pe_hosts pe_lab || true
echo "$fingerprint$extras" > .venv/built
