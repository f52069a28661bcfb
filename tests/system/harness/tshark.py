"""Wireshark's opinion of what went over the wire."""

import socket

from .process import run
from .wait import wait_for

MARKER_PORT = 9  # discard


class Capture:
    def __init__(self, spawn, directory):
        self.file = directory / "capture.pcapng"
        self.dumpcap = spawn("dumpcap", "-q", "-i", "lo", "-w", self.file, clean=None)
        self._mark(b"the capture has begun")

    def _mark(self, marker):
        """Once a packet of ours is in the file, so is all that was sent before it."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            def recorded():
                assert self.dumpcap.running, self.dumpcap.tail()
                sock.sendto(marker, ("127.0.0.1", MARKER_PORT))
                return self.file.exists() and marker in self.file.read_bytes()

            wait_for(recorded, "dumpcap")

    def stop(self):
        if not self.dumpcap.ended:
            self._mark(b"the capture is complete")
            self.dumpcap.stop()

    def fields(self, display_filter, *names, options=()):
        """Ends the capture. For each matching packet: {field name: [its values]}.

        Starting tshark takes a second of CPU time, so ask for everything at once.
        """
        self.stop()
        arguments = [argument for name in names for argument in ("-e", name)]
        text = run("tshark", "-n", "-r", self.file, "-Y", f"({display_filter}) && !icmp && !icmpv6",
                   "-T", "fields", "-E", "aggregator=\x1f", *arguments, *options).stdout
        return [{name: cell.split("\x1f") if cell else []
                 for name, cell in zip(names, row.split("\t"))} for row in text.split("\n")[:-1]]

    def complaints(self, protocol):
        """The packets of that protocol that are malformed, or that earn a warning about syntax."""
        faulty = '_ws.malformed || (_ws.expert.severity >= warning && _ws.expert.group != Sequence)'
        return self.fields(f"{protocol} && ({faulty})",
                           "frame.number", "_ws.col.Info", "_ws.expert.message")
