#!/usr/bin/env bash
# Boot Debian's own kernel under QEMU, measure its queue disciplines, and try `pe` on it. It needs
# Debian on x86-64, and root only for missing packages. For its arguments, see --help.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."

scripts/packages.sh linux
scripts/setup.sh
trap 'scripts/hand-over.sh' EXIT
.venv/bin/python scripts/linux/referee.py "$@"
