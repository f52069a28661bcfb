#!/bin/sh
# Shows that memory stays flat over 500,000 mixed flows. Arguments go to tests/system/soak.py.
set -eu
cd "$(dirname "$0")/.."

cmake -S . -B build/soak >/dev/null
cmake --build build/soak -j "$(nproc)" >/dev/null
PCSCF_BIN=build/soak/bin exec unshare -r /usr/bin/python3 tests/system/soak.py "$@"
