"""Fixtures for tests/ and hil/ alike. With `--no-skips`, a skipped test is a failed one."""

import os
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import pytest

from tests import windows
from tests.forks import Forks

pytest_plugins = ["myochaos.testing"]

_STARTS_A_PROGRAM = {"cli", "device", "browser"}
_LSL_CONFIG = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = test-{session}
[log]
level = -2
"""


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


def pytest_ignore_collect(collection_path, config):
    """These modules are not even imported, which many could not be."""
    if sys.platform == "win32" and collection_path.is_relative_to(config.rootpath):
        return windows.is_left_out(collection_path.relative_to(config.rootpath).as_posix()) or None
    return None


def pytest_report_header():
    if sys.platform == "win32":
        return [f"left out, as {why}: {' '.join(paths.split())}" for why, paths in windows.LEFT_OUT.items()]
    return []


def pytest_collection_modifyitems(items, config):
    if sys.platform == "win32":
        config.hook.pytest_deselected(
            items=[item for item in items if item.get_closest_marker("not_on_windows")]
        )
        items[:] = [item for item in items if not item.get_closest_marker("not_on_windows")]


def pytest_itemcollected(item):
    """`make quick` leaves out the rigs, and every test that runs a command or a browser."""
    if item.nodeid.startswith("hil/") or _STARTS_A_PROGRAM & set(getattr(item, "fixturenames", ())):
        item.add_marker("slow")


def pytest_configure(config):
    """Unless asked for a board there, no test may reach this machine's own Bluetooth or keys."""
    _confine_lsl(config)
    if not (config.getoption("--board") or "").startswith("ble:"):
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent"
        os.environ["XDG_CONFIG_HOME"] = "/nonexistent"


def _confine_lsl(config):
    """LSL stays on the loopback, in a session of its own, here and in every program that a test starts."""
    folder = tempfile.TemporaryDirectory(prefix="myochaos-")
    config.add_cleanup(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    path.write_text(_LSL_CONFIG.format(session=uuid.uuid4()))
    os.environ["LSLAPICFG"] = str(path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _refuse_skip((yield), collector.config)


def _refuse_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _no_deployed_model():
    """The virtual board keeps a deployed model for as long as the process runs."""
    yield
    if module := sys.modules.get("myochaos.device.virtual.board"):
        module.VirtualBoard.deployed = None


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("MYOCHAOS_DATA", Path(__file__).parents[1] / "shared" / "data"))
    if not (folder / "plux").is_dir():
        pytest.skip(f"no public recordings in {folder}; set MYOCHAOS_DATA")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Runs the program in a process of its own, and returns the finished process."""
    forks = Forks()

    def run(*arguments, **options):
        words = [*map(str, arguments)]
        if forks.can_run(options):
            return forks.run(words, **options)
        command = [sys.executable, "-m", "myochaos", *words]
        return subprocess.run(command, capture_output=True, encoding="utf-8", **options)

    yield run
    forks.close()
