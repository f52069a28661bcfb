"""docs/conformance.md claims nothing that no test shows."""

import re

from harness.process import ROOT

STATE = re.compile(r"(Done|Partly|Differs|No|Not applicable)( †)?(; .+)?")


def rows():
    lines = (ROOT / "docs/conformance.md").read_text().splitlines()
    cells = [[cell.strip() for cell in line[1:-1].split("|")]
             for line in lines if line.startswith("| ")]
    return [row for row in cells if row[1] != "State"]


def test_every_test_that_is_named_exists():
    unit = ROOT / "tests/unit"
    defined = {str(source.relative_to(unit)) for source in unit.rglob("test_*.c")}
    defined.update(script.name for script in (ROOT / "tests").glob("*.sh"))
    for source in (ROOT / "tests/system").glob("test_*.py"):
        defined.update([source.name, *re.findall(r"^def (test_\w+)\(", source.read_text(), re.M)])
    named = {name for _, _, tests in rows() for name in re.findall(r"`([^`]+)`", tests)}
    assert named and named - defined == set()


def test_every_row_has_a_state_and_every_claim_a_test():
    for requirement, state, tests in rows():
        assert STATE.fullmatch(state), requirement
        assert "`" in tests or state.startswith("No"), requirement
