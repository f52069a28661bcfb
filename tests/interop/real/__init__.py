"""Runs other people's programs, from the folders that the user names, and plays their peers."""

import os
from pathlib import Path

import pytest

NOT_RUN = "NOT RUN: "


def folder_of(variable, what):
    """The folder that an environment variable names. Without one, the scenario is not run."""
    if not os.environ.get(variable):
        pytest.skip(f"{NOT_RUN}set {variable} to {what}")
    folder = Path(os.environ[variable]).resolve()
    assert folder.is_dir(), f"{variable} names {folder}, which is not a folder"
    return folder


def find(folder, *patterns):
    """The first file in folder that matches one of the patterns."""
    found = next((path for pattern in patterns for path in sorted(folder.glob(pattern))), None)
    assert found, f"{folder} has none of {', '.join(patterns)}"
    return found
