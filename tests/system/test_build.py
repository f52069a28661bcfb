"""The build's check that freeDiameter's headers and libraries belong together."""

import re

import pytest

from harness.process import ROOT, run


def configure(tmp_path, *options, status):
    """Returns CMake's complaints on one line."""
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\nproject(check C)\n"
        f'include("{ROOT}/diameter/freediameter.cmake")\n')
    done = run("cmake", "-S", tmp_path, "-B", tmp_path / "build", *options, status=status,
               timeout=300)
    return " ".join(done.stderr.split())


@pytest.mark.parametrize("name, symbol", [("fdcore", "fd_core_version"),
                                          ("fdproto", "fd_libproto_version")])
def test_a_library_of_another_version_is_refused(tmp_path, name, symbol):
    """The library is laid out as Open5GS's is, where the build looks first."""
    library = tmp_path / f"lib{name}.so.1.5.0"
    run("gcc", "-shared", "-fPIC", f"-Wl,-soname,lib{name}.so.7", "-o", library, "-xc", "-",
        input=f'const char {symbol}[] = "1.5.0";')
    for link in (f"lib{name}.so", f"lib{name}.so.7"):
        (tmp_path / link).symlink_to(library.name)

    complaint = configure(tmp_path, f"-DCMAKE_LIBRARY_PATH={tmp_path}", status=1)
    assert "the headers are 1.2.1" in complaint and f"{library} is 1.5.0" in complaint

    advice = re.findall(r"-DFD\S+", complaint)
    assert len(advice) == 2
    assert configure(tmp_path, *advice, status=0) == ""
