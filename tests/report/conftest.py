import pytest

from tests.report import signals


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    return signals.analysed(tmp_path_factory.mktemp("troubled"), signals.troubled(), signals.AWKWARD_NAMES)
