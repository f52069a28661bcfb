#!/bin/bash
# Runs pcscf against other people's programs, which docs/contributing/interop.md lists.
# Arguments go to pytest: OPEN5GS_DIR=/usr tests/interop/run.sh -k identities
set -euo pipefail
cd "$(dirname "$0")/../.."

# Each scenario makes a network namespace. The variables that name the programs must survive sudo.
as_root=()
((EUID == 0)) || as_root=(sudo --preserve-env)

exec "${as_root[@]}" env PYTHONDONTWRITEBYTECODE=1 /usr/bin/python3 -m pytest tests/interop -q "$@"
