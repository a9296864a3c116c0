"""Any command that serves HTTP, as an operator would start it."""

import sys

import requests

from tests.support.processes import _Server


class Program(_Server):
    """The port is given to it as FACADE_PORT. It is ready when /healthz answers."""

    def __init__(self, folder, *command, **environment):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = ["env", "-C", str(folder), *map(str, command)]
        self._environment = {name: str(value) for name, value in environment.items()}

    def start(self):
        self._launch(self._command, self._is_ready, FACADE_PORT=str(self.port), **self._environment)

    def get(self, path, **options):
        return requests.get(self.url + path, timeout=60, **options)

    def _is_ready(self):
        return self._is_listening() and self.get("/healthz").ok


def facade_program(folder, *arguments, **environment):
    state = {"FACADE_STATE_DIR": folder / "state"}
    return Program(folder, sys.executable, "-m", "facade.cli", *arguments, **state | environment)
