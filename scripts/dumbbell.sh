#!/usr/bin/env bash
# A standing testbed: up [SCENARIO] [--no-router] | down | status | exec HOST CMD…
set -euo pipefail
root=$(dirname "$(readlink -f "$0")")/..
case "${1:-}" in
    up) "$root/scripts/setup.sh" ;;
    down | status | exec) [[ -x $root/.venv/bin/pe ]] || "$root/scripts/setup.sh" ;;
    *)
        echo "usage: $0 up [SCENARIO] [--no-router] | down | status | exec HOST CMD..." >&2
        [[ ${1:-} == -h || ${1:-} == --help ]] || exit 2
        exit 0
        ;;
esac
[[ ${SUDO_UID:-} ]] && export PYTHONDONTWRITEBYTECODE=1
exec "$root/.venv/bin/pe" "$@"
