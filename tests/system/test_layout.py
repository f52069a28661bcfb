""".ci/layout, on a small tree in which pcscf/call uses pcscf/gate, which uses pcscf/base."""

import pytest

from harness.process import ROOT, run


@pytest.fixture
def tree(tmp_path):
    for folder, uses in [("base", ""), ("gate", "USES pcscf/base"), ("ims", "USES pcscf/base"),
                         ("call", "USES pcscf/gate")]:
        path = tmp_path / "pcscf" / folder
        path.mkdir(parents=True)
        (path / "CMakeLists.txt").write_text(f"folder_library({uses})\n")
        (path / f"{folder}.h").touch()
    return tmp_path


def complaints(tree):
    return run(ROOT / ".ci/layout", tree, status=1).stderr


def test_a_folder_includes_from_those_below_it(tree):
    (tree / "pcscf/call/call.c").write_text(
        '#include "pcscf/call/call.h"\n#include "pcscf/gate/gate.h"\n'
        '#include "pcscf/base/base.h"\n#include <sys/types.h>\n')
    run(ROOT / ".ci/layout", tree)


@pytest.mark.parametrize("include, cause", [
    ('"pcscf/call/call.h"', "pcscf/gate includes from pcscf/call, which stands above it"),
    ("<pcscf/call/call.h>", "pcscf/gate includes from pcscf/call, which stands above it"),
    ('"pcscf/ims/ims.h"', "pcscf/gate includes from pcscf/ims, not in its USES"),
    ('"../call/call.h"', "write ../call/call.h from the project's root")])
def test_an_include_that_points_the_wrong_way_fails(tree, include, cause):
    (tree / "pcscf/gate/gate.c").write_text(f"\n#include {include}\n")
    assert complaints(tree) == f"pcscf/gate/gate.c:2: {cause}\n"


def test_a_circle_of_folders_fails(tree):
    (tree / "pcscf/base/CMakeLists.txt").write_text("folder_library(USES pcscf/call)\n")
    assert "pcscf/base: it and pcscf/call use each other" in complaints(tree)


def test_a_folder_has_at_most_twenty_sources(tree):
    for number in range(20):
        (tree / f"pcscf/base/{number}.c").touch()
    run(ROOT / ".ci/layout", tree)
    (tree / "pcscf/base/more.c").touch()
    assert "pcscf/base: 21 sources" in complaints(tree)
