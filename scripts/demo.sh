#!/usr/bin/env bash
# Install what is missing, and run the paper's case on real packets under FIFO and under trading.
set -euo pipefail
root=$(dirname "$(readlink -f "$0")")/..
"$root/scripts/setup.sh"
[[ ${SUDO_UID:-} ]] && export PYTHONDONTWRITEBYTECODE=1
echo "5 business and 95 economy packets share a queue at 12 Mbit/s, for 12 s each way." >&2
exec "$root/.venv/bin/pe" run "$root/topologies/paper.toml" --discipline fifo,trade "$@"
