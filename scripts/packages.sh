#!/usr/bin/env bash
# Install the Debian packages that are missing to `run` the program, to `build` it, or to `test` it.
# Each of these includes the ones before it. `linux` is for scripts/linux.sh.
# Without dpkg, it does nothing.
set -euo pipefail
PATH="$PATH:/usr/sbin:/sbin"

packages=()
case "${1:-}" in
    linux) packages+=(qemu-system-x86 busybox-static) ;;
    test) packages+=(shellcheck ethtool nftables tshark git ccache curl traceroute) ;&
    build) packages+=(gcc libc6-dev python3-dev python3-venv libnetfilter-queue-dev) ;&
    run) packages+=(python3 libnetfilter-queue1 iproute2 iptables util-linux tcpdump iperf3
                    iputils-ping) ;;
    *) echo "usage: $0 run|build|test|linux" >&2; exit 2 ;;
esac
command -v dpkg-query >/dev/null || exit 0

installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n')
missing=()
for package in "${packages[@]}"; do
    grep -qxF "$package installed" <<<"$installed" || missing+=("$package")
done
((${#missing[@]})) || exit 0
((EUID == 0)) || { echo "setup: run this with sudo, to install ${missing[*]}" >&2; exit 1; }
echo "setup: installing ${missing[*]}" >&2
apt-get update -qq >&2
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" \
    >/dev/null
