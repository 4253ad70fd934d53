"""An object store and web servers on the loopback address."""

import http.server
import re
import threading
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from moto.server import ThreadedMotoServer


class Quiet(http.server.SimpleHTTPRequestHandler):
    """It takes no ranges, and does not say so."""

    def log_message(self, *arguments):
        pass


class WithRanges(Quiet):
    def do_GET(self):
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not wanted:
            return super().do_GET()
        data, start = Path(self.translate_path(self.path)).read_bytes(), int(wanted[1])
        part = data[start : int(wanted[2]) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{start + len(part) - 1}/{len(data)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)


class WithoutLength(Quiet):
    def send_header(self, name, value):
        if name != "Content-Length":
            super().send_header(name, value)


class Server(http.server.ThreadingHTTPServer):
    def handle_error(self, request, address):
        """A reader may hang up early."""


@contextmanager
def web_server(handler, folder):
    with Server(("127.0.0.1", 0), partial(handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def object_store():
    """Gives the options for s3fs."""
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield {
        "key": "dummy",
        "secret": "dummy",
        "endpoint_url": "http://{}:{}".format(*server.get_host_and_port()),
        "client_kwargs": {"region_name": "us-east-1"},
    }
    server.stop()
