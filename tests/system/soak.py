"""Runs mixed flows through pcscf and the lab's PCRF, and fails if the daemon's memory grows."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from harness import network
from harness.daemons import Pcscf
from harness.process import ROOT, Group, run

SUBSCRIBERS = ROOT / "conf/subscribers.csv"  # its last row has the phones of pcscf-lab load
ROUNDS = 10
WARM_UP_ROUNDS = 3  # transactions linger for 32 s, and the bindings take a while to fill
GROWTH_ALLOWED = 0.05


def start(processes, directory):
    processes.spawn("pcscf-lab", "pcrf", "--subscribers", SUBSCRIBERS, "--quiet", ready="ready")
    pcscf = Pcscf(processes.spawn, directory).use_pcrf()
    pcscf.start(limits={"per_source_rate": 50})
    pcscf.wait_event("pcrf_up")
    return pcscf


def load(options, seed):
    """Returns how many flows completed.

    The window slows the load on a busy machine. Without it phones would give up on their calls,
    which the daemon then rightly keeps.
    """
    done = run("pcscf-lab", "load", "mix", "--count", options.flows // ROUNDS, "--seed", seed,
               "--rate", options.rate, "--in-flight", 64, "--timeout", 32000, "--ues", options.ues,
               "--answer", network.hostport(network.ECSCF), status=None, timeout=None)
    return json.loads(done.stdout)["completed"]


def soak(pcscf, options):
    completed, sizes = 0, []
    print("completed  resident kB  transactions  registrations  calls")
    for seed in range(1, ROUNDS + 1):
        completed += load(options, seed)
        sizes.append(pcscf.resident_kb())
        status = pcscf.ctl("status", status=None)
        print(f"{completed:9}  {sizes[-1]:11}  {status['sip']['transactions']:12}  "
              f"{status['counts']['registrations']:13}  {status['counts']['calls']:5}", flush=True)
    growth = max(sizes[WARM_UP_ROUNDS - 1:]) / sizes[WARM_UP_ROUNDS - 1] - 1
    print(f"Memory grew by {growth:.1%} after the first {WARM_UP_ROUNDS} rounds.")
    return completed == options.flows // ROUNDS * ROUNDS and growth <= GROWTH_ALLOWED


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flows", type=int, default=500000)
    parser.add_argument("--rate", type=int, default=700, help="the most flows a second")
    parser.add_argument("--ues", type=int, default=10000)
    options = parser.parse_args()

    network.isolate()
    with tempfile.TemporaryDirectory() as directory:
        processes = Group(Path(directory))
        try:
            return 0 if soak(start(processes, Path(directory)), options) else 1
        finally:
            processes.stop()


if __name__ == "__main__":
    sys.exit(main())
