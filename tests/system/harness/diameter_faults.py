"""Faults inside the process that runs freeDiameter; diameter_faults.c makes them."""

import re
import struct
from pathlib import Path

from .process import BIN, run
from .wait import wait_for


class Faults:
    """They reach the programs that are given env, and no others."""

    def __init__(self, directory):
        self.directory = directory
        (directory / "step").write_bytes(bytes(8))
        library = directory / "faults.so"
        run("cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library,
            Path(__file__).with_suffix(".c"))
        sanitizer = re.findall(r"\S*/libasan\S*", run("ldd", BIN / "pcscf").stdout)
        self.env = {"LD_PRELOAD": " ".join([*sanitizer, str(library)]),
                    "DIAMETER_FAULTS": str(directory),
                    # A thread of freeDiameter that dies loses the message in its hands.
                    "ASAN_OPTIONS": "detect_leaks=0"}

    def step_clock(self, seconds):
        """Sets the wall clock this far from the true time."""
        with open(self.directory / "step", "r+b") as file:
            file.write(struct.pack("q", seconds))

    def arm(self, name):
        (self.directory / name).touch()

    def wait_struck(self, name):
        wait_for(lambda: not (self.directory / name).exists(), f"the fault {name}")
