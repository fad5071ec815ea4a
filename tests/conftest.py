import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("MYOCHAOS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "plux").is_dir():
        pytest.skip(f"no public recordings in {folder}; set MYOCHAOS_DATA")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs the program as a user does, and returns the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "myochaos", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, **options)

    return run
