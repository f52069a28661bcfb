"""Measures pcscf against Kamailio, and prints the table of docs/reference/performance.md."""

import argparse
import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from programs import Failure, Stage
from rows import ROWS


class Bench:
    def __init__(self, options):
        self.build = options.build.resolve()
        self.rounds = options.rounds
        self.bindings = options.bindings

    @contextlib.contextmanager
    def stage(self):
        # Beside the build, as /tmp may be in memory, where a commit would cost nothing.
        with tempfile.TemporaryDirectory(prefix="run-", dir=self.build) as directory:
            with Stage(self.build / "bin", Path(directory)) as stage:
                yield stage

    @staticmethod
    def note(text):
        print("  " + text, file=sys.stderr, flush=True)


def read_options():
    parser = argparse.ArgumentParser(prog="tests/bench/run.sh", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"{', '.join(ROWS)} (all)")
    parser.add_argument("--rounds", type=int, default=3, help="runs behind each median (3)")
    parser.add_argument("--bindings", type=int, default=1000000,
                        help="compared with a tenth as many (1000000)")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if set(options.rows) - set(ROWS):
        parser.error(f"the rows are {', '.join(ROWS)}")
    if options.rounds < 1 or options.bindings < 10:
        parser.error("it takes at least 1 round and 10 bindings")
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("it takes two cores: one for the proxy, and one for the load")
    if [name for _, name in socket.if_nameindex() if name.startswith(("en", "eth", "wl"))]:
        parser.error("it must have a network namespace of its own, as run.sh gives it")
    return options


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    kamailio = subprocess.check_output(["kamailio", "-v"], text=True).split()[2]
    return (f"{model[1] if model else os.uname().machine}, {os.cpu_count()} cores, "
            f"Linux {os.uname().release}, Kamailio {kamailio}; "
            f"load average at the start {os.getloadavg()[0]:.1f}")


def main():
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the stage is cleared
    options = read_options()
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    bench = Bench(options)
    heading = f"{machine()}. Medians of {options.rounds}.\n"
    lines = [("Work", "pcscf", "Compared with", "Result", "Target"), ("---",) * 5]
    status = 0
    for name in options.rows or ROWS:
        print(name, file=sys.stderr, flush=True)
        try:
            lines += ROWS[name](bench)
        except Failure as failure:
            bench.note(f"no figure: {failure}")
            lines.append((name, "not measured", "", "", ""))
            status = 1
    print(heading, *(f"| {' | '.join(line)} |" for line in lines), sep="\n")
    return status


if __name__ == "__main__":
    sys.exit(main())
