"""Runs mixed flows through pcscf and the lab's PCRF, and fails if the daemon's memory grows."""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from harness import network
from harness.daemons import Pcscf
from harness.process import ROOT, Group
from harness.wait import wait_for

SAMPLES = 10
GROWTH_ALLOWED = 0.03
SUBSCRIBERS = ROOT / "conf/subscribers.csv"  # its last row has the phones of pcscf-lab load


def start(processes, directory):
    processes.spawn("pcscf-lab", "pcrf", "--subscribers", SUBSCRIBERS, "--quiet", ready="ready")
    pcscf = Pcscf(processes.spawn, directory).use_pcrf()
    pcscf.start(limits={"per_source_rate": 50})
    pcscf.wait_event("pcrf_up")
    return pcscf


def soak(processes, pcscf, options):
    """Returns the resident size after each tenth of the flows, and the load's summary."""
    load = processes.spawn(
        "pcscf-lab", "load", "mix", "--count", options.flows, "--rate", options.rate,
        "--ues", options.ues, "--answer", network.hostport(network.ECSCF))
    began = time.monotonic()
    sizes = []
    for flows in (options.flows * n // SAMPLES for n in range(1, SAMPLES + 1)):
        time.sleep(max(0, began + flows / options.rate - time.monotonic()))
        sizes.append(pcscf.resident_kb())
        print(f"{flows:>9} flows {sizes[-1]:>9} kB", flush=True)
    load.wait(None)
    return sizes, json.loads(load.lines("^{")[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flows", type=int, default=500000)
    parser.add_argument("--rate", type=int, default=1000, help="flows a second")
    parser.add_argument("--ues", type=int, default=10000)
    options = parser.parse_args()

    network.isolate()
    with tempfile.TemporaryDirectory() as directory:
        processes = Group(Path(directory))
        try:
            pcscf = start(processes, Path(directory))
            sizes, summary = soak(processes, pcscf, options)
            wait_for(lambda: pcscf.ctl("calls") == [], "the last calls to end")
        finally:
            processes.stop()

    # Transactions linger for 32 s and the bindings take a while to fill: the first 30% warm up.
    growth = max(sizes[3:]) / sizes[2] - 1
    print(f"{summary['completed']} of {options.flows} flows completed; "
          f"memory grew by {growth:.1%} after the first 30% of them")
    return 0 if summary["completed"] == options.flows and growth <= GROWTH_ALLOWED else 1


if __name__ == "__main__":
    sys.exit(main())
