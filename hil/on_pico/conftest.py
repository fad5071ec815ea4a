import pytest

from hil.pico import missing


@pytest.fixture(autouse=True, scope="session")
def emulator():
    if reason := missing():
        pytest.skip(reason)
