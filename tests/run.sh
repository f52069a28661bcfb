#!/bin/bash
# Installs what is missing, builds under ASan and UBSan, and runs every test.
# Arguments, if any, go to pytest, and then only the system tests run: tests/run.sh -k cancel
set -euo pipefail
cd "$(dirname "$0")/.."

build=$PWD/build-test
jobs=$(nproc)

# The system tests make network namespaces, and some mount a small disk or change their user.
as_root=()
((EUID == 0)) || as_root=(sudo)

tools/packages.sh test

cmake -S . -B "$build" -DCMAKE_BUILD_TYPE=Debug -DCMAKE_C_FLAGS_DEBUG='-O1 -g1' \
	-DPCSCF_TESTS=ON -DPCSCF_SANITIZE=ON -DPCSCF_WERROR=ON >/dev/null
cmake --build "$build" --parallel "$jobs" -- --no-print-directory >/dev/null

if (($# == 0)); then
	ctest --test-dir "$build" --parallel "$jobs" --output-on-failure --no-tests=error
fi

# Most tests spend their time waiting, so more of them run at once than there are cores.
"${as_root[@]}" env PCSCF_BIN="$build/bin" PYTHONDONTWRITEBYTECODE=1 \
	/usr/bin/python3 -m pytest tests/system -q -n $((3 * jobs)) "$@"
