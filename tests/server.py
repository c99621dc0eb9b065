"""A real dashboard process, on the loopback address."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from tempfile import TemporaryFile


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(
    home, *options, program=(sys.executable, "-m", "orecast"), port=None, secrets=None, host="localhost", **environment
):
    """Yield the address. Fail if the server logs a traceback."""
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
            for _ in range(600):
                try:
                    urllib.request.urlopen(f"http://{host}:{port}/_stcore/health", timeout=5).close()
                    break
                except OSError:
                    assert server.poll() is None, "the server did not start"
                    time.sleep(0.1)
            yield f"http://{host}:{port}"
        finally:
            server.kill()
            server.wait()
            log.seek(0)
            output = log.read()
        assert "Traceback" not in output, output
