import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from bkt_md.errors import InputError
from bkt_md.loaders import datasets, load
from bkt_md.loaders.datasets import demo_files, load_dataset

NAME = "alanine-dipeptide-3x250ns-backbone-dihedrals.npz"


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.server.awake.wait(5)
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mirror(degrees, tmp_path, monkeypatch):
    """A server on loopback, with a catalogue that points at it."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    file = io.BytesIO()
    np.savez(file, np.radians(degrees[:10]), np.radians(degrees[10:]))
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.content, server.status, server.requests = file.getvalue(), 200, 0
        server.awake = threading.Event()
        server.awake.set()
        entry = {"hash": hashlib.md5(server.content).hexdigest(), "size": len(server.content)}
        url = f"http://127.0.0.1:{server.server_port}/"
        server.catalogue = tmp_path / "catalogue.yaml"
        server.catalogue.write_text(
            yaml.dump({"url": url, "index": {NAME: entry}, "containers": {}})
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.awake.set()
        server.shutdown()


def test_a_file_is_downloaded_once_and_again_if_the_copy_is_damaged(mirror, degrees, tmp_path):
    for name in ("mdshare-alanine", NAME, "alanine-*.npz"):
        frames = load_dataset(name, catalogue=mirror.catalogue)
        assert_allclose(frames.values, np.radians(degrees))
    assert (frames.runs, mirror.requests) == ((10, 20), 1)
    (tmp_path / "bkt_md" / NAME).write_bytes(b"damaged")
    assert len(load_dataset(NAME, catalogue=mirror.catalogue, stride=2)) == 15
    assert mirror.requests == 2


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        (lambda server: setattr(server, "content", server.content[:-1]), "hash"),
        (lambda server: setattr(server, "status", 404), "404"),
        (lambda server: server.awake.clear(), "timed out.*demo-alanine"),
        (lambda server: (server.shutdown(), server.server_close()), "offline"),
    ],
)
def test_a_failed_download_is_explained_and_leaves_nothing(
    mirror, tmp_path, monkeypatch, trouble, message
):
    monkeypatch.setattr(datasets, "PATIENCE", 0.3 if "timed" in message else 10)
    trouble(mirror)
    with pytest.raises(InputError, match=message):
        load_dataset("mdshare-alanine", catalogue=mirror.catalogue)
    assert not list((tmp_path / "bkt_md").iterdir())


def test_a_misspelt_name_gets_the_nearest(mirror):
    with pytest.raises(InputError, match="Did you mean 'demo-alanine'"):
        load_dataset("demo-alanin")
    with pytest.raises(InputError, match=f"Did you mean '{NAME}'"):
        load_dataset(NAME.replace("250", "25"), catalogue=mirror.catalogue)


def test_the_demo_trajectory_has_the_variables_of_the_demo_angles():
    trajectory, topology = demo_files()
    thin, angles = load(trajectory, top=topology), load_dataset("demo-alanine")
    assert (thin.names, thin.blocks, len(thin.runs)) == (
        angles.names,
        angles.blocks,
        len(angles.runs),
    )
