"""Waiting for conditions. Tests never sleep for a guessed time."""

import os
import time

# Only a failing test waits this long, so it can be generous enough for an overloaded machine.
PATIENCE = float(os.environ.get("PCSCF_PATIENCE", "30"))


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout:g} s in vain for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)
    return value
