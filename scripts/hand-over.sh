#!/usr/bin/env bash
# Under sudo, give what our scripts made in the checkout to the user who called sudo.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/.."
[[ $EUID == 0 && ${SUDO_UID:-0} != 0 ]] || exit 0
find . -name .git -prune -o \( -name .venv -o -name build -o -name '*.egg-info' -o -name '*.so' \
    -o -name built-from.txt -o -name __pycache__ -o -name '.*_cache' -o -name .hypothesis \) \
    -prune -exec chown -hR "$SUDO_UID:${SUDO_GID:-$SUDO_UID}" {} +
