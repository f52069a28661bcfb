"""SIPp, a peer that shares no code with ours. Its scenarios lie in tests/system/scenarios/."""

import csv
from pathlib import Path

from .network import hostport, is_listening
from .wait import PATIENCE, wait_for

SCENARIOS = Path(__file__).resolve().parent.parent / "scenarios"


class Sipp:
    """Calls remote if one is given, and else waits for calls. keys become [NAME] in the scenario.

    Two of them on one address need different media_ports.
    """

    def __init__(self, spawn, scenario, local, remote=None, calls=1, transport="udp", keys=None,
                 options=(), media_port=6000):
        scenario = SCENARIOS / scenario
        statistics = f"{scenario.stem}-{local[1]}.csv"
        arguments = ["-sf", scenario, "-i", local[0], "-p", local[1], "-mp", media_port,
                     "-m", calls, "-t", {"udp": "u1", "tcp": "t1"}[transport], "-nostdin",
                     "-ci", "127.0.0.1", "-trace_stat", "-stf", statistics, *options]
        for name, value in (keys or {}).items():
            arguments += ["-key", name, value]
        self.process = spawn("sipp", *arguments, *([hostport(remote)] if remote else []),
                             clean=None)
        self.statistics = self.process.log.parent / statistics
        if not remote:
            wait_for(lambda: is_listening(local[1], transport), "SIPp to listen")

    def finish(self, timeout=PATIENCE):
        """Fails unless every call succeeded. Returns the last statistics, by SIPp's names."""
        self.process.wait(0, timeout)
        with open(self.statistics) as file:
            return list(csv.DictReader(file, delimiter=";"))[-1]
