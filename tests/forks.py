"""Runs the program in a fork of a process that has already imported the large libraries, but none of ours.

Those imports take two seconds, which is most of what a command costs in a test.
"""

import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

LIBRARIES = "scipy.signal scipy.stats numba sklearn.discriminant_analysis matplotlib.figure typer jinja2"


def _environment():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class Forks:
    def __init__(self):
        self._server, self._environment = None, _environment()

    def can_run(self, options):
        """Any other run needs an interpreter of its own."""
        return hasattr(os, "fork") and options.keys() <= {"cwd"} and _environment() == self._environment

    def run(self, arguments, cwd=None):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._server = self._server or subprocess.Popen([sys.executable, "-P", __file__], text=True, **pipes)
        with tempfile.TemporaryDirectory() as folder:
            paths = [os.path.join(folder, name) for name in ("stdout", "stderr")]
            try:
                print(json.dumps([arguments, os.path.abspath(cwd or "."), paths]), file=self._server.stdin)
                self._server.stdin.flush()
                status = int(self._server.stdout.readline())
            except BaseException:  # A timeout has left the answer unread.
                self.close()
                raise
            return subprocess.CompletedProcess(arguments, status, *(Path(path).read_text() for path in paths))

    def close(self):
        server, self._server = self._server, None
        if server:
            with server:
                server.kill()


def _serve():
    for name in LIBRARIES.split():
        import_module(name)
    import_module("numba.core.registry").cpu_target.target_context.refresh()
    gc.freeze()
    while line := sys.stdin.readline():
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        arguments, cwd, paths = json.loads(line)
        os.chdir(cwd)
        for descriptor, path in enumerate([os.devnull, *paths]):
            with open(path, "wb" if descriptor else "rb") as file:
                os.dup2(file.fileno(), descriptor)
        sys.argv[1:] = arguments
        runpy.run_module("myochaos", run_name="__main__", alter_sys=True)
        return


if __name__ == "__main__":
    _serve()
