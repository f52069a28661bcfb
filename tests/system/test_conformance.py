"""docs/conformance.md claims nothing that no test shows."""

import re

from harness.process import ROOT

STATES = ("Done", "Done †", "Partly", "Partly †", "No", "No †", "Not applicable")


def rows():
    lines = (ROOT / "docs/conformance.md").read_text().partition("\n## ")[2].splitlines()
    cells = [[cell.strip() for cell in line.strip("|").split(" | ")]
             for line in lines if line.startswith("| ")]
    return [row for row in cells if row[-2] != "State"]


def test_every_test_that_is_named_exists():
    sources = [*(ROOT / "tests/system").glob("test_*.py"), *(ROOT / "tests/unit").rglob("*.c")]
    defined = set()
    for source in sources:
        defined.update(re.findall(r"^(?:def|static void) (\w+)\(", source.read_text(), re.M))
    named = {name for row in rows() for name in re.findall(r"`([^`]+)`", row[-1])}
    assert named and named - defined == set()


def test_every_row_has_a_state_and_every_claim_a_test():
    for *_, requirement, state, evidence in rows():
        assert state in STATES, requirement
        assert "`" in evidence or not state.startswith(("Done", "Partly")), requirement
