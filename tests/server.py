"""A real dashboard process, on the loopback address."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from tempfile import TemporaryFile


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for_port(process, host, port):
    for _ in range(600):
        assert process.poll() is None, f"{process.args} did not start"
        try:
            socket.create_connection((host, port), timeout=5).close()
            return
        except OSError:
            time.sleep(0.1)
    raise TimeoutError(f"{process.args} does not listen on port {port}")


@contextmanager
def serving(
    home, *options, program=(sys.executable, "-m", "orecast"), port=None, secrets=None, host="localhost", **environment
):
    """Yield the address, without any sub-path. Fail if the server logs a traceback."""
    port = port or free_port()
    home.mkdir(parents=True, exist_ok=True)
    if secrets is not None:
        (home / ".streamlit").mkdir(exist_ok=True)
        (home / ".streamlit/secrets.toml").write_text(secrets)
    arguments = [*program, "app", "--server.port", str(port), "--server.headless", "true", *map(str, options)]
    with TemporaryFile("w+") as log:
        variables = os.environ | {"ORECAST_HOME": str(home)} | environment
        server = subprocess.Popen(arguments, env=variables, cwd=home, stdout=log, stderr=log)
        try:
            wait_for_port(server, host, port)
            yield f"http://{host}:{port}"
        finally:
            server.kill()
            server.wait()
            log.seek(0)
            output = log.read()
        assert "Traceback" not in output, output
