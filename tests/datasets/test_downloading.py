"""Against a server on 127.0.0.1 that misbehaves as real ones do."""

import hashlib
import http.server
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from shutil import which

import pytest

from keras_mi import cli, datasets
from keras_mi.datasets import downloading, physionet
from keras_mi.errors import MissingDataError
from tests.writers import write_bnci, write_physionet


class Server(http.server.ThreadingHTTPServer):
    """Serves ``folder``, after it has played each of ``faults`` on one request."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.faults, self.asked = folder, [], []

    @contextmanager
    def running(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        with self:
            yield self
            self.shutdown()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.end_headers()

    def do_GET(self):
        name = self.path.rsplit("/")[-1]
        self.server.asked.append(name)
        fault = self.server.faults.pop(0) if self.server.faults else None
        path = next(self.server.folder.rglob(name), None)
        if fault == "silent":
            time.sleep(1.5)
        elif fault == 503 or not path:
            self.send_error(fault or 404)
        else:
            content = b"<html>Please log in</html>" if fault == "page" else path.read_bytes()
            self.send_response(200)
            if fault != "cut without a length":
                self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[:-500] if str(fault).startswith("cut") else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    write_bnci(tmp_path / "served", "bciiv2b")
    monkeypatch.setattr(downloading, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(downloading, "PATIENCE_SECONDS", 1)
    with Server(tmp_path / "served").running() as running:
        for kind in (datasets.BCIIV2b, datasets.PhysioNet):
            path = kind.url.split("/", 3)[3]
            monkeypatch.setattr(kind, "url", f"http://127.0.0.1:{running.server_port}/{path}")
        yield running


def files(root):
    return sorted(path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())


def test_passing_faults_end_in_whole_files_in_moabbs_layout(tmp_path, server, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(home := tmp_path / "home"))
    home.mkdir()
    server.faults = [503, "cut", "cut without a length", "silent"]
    assert len(datasets.load("bciiv2b", 1, data_dir=tmp_path / "new")) == 20
    assert server.asked == ["B01T.mat"] * 5 + ["B01E.mat"]
    assert files(tmp_path / "new") == [
        f"MNE-bnci-data/~bci/database/004-2014/B01{part}.mat" for part in "ET"
    ]
    assert not files(home)


@pytest.mark.parametrize(
    ("faults", "subject", "cause", "requests"),
    [
        (["page"], 1, "sent a web page", 1),
        ([], 2, "download failed .404", 1),
        (["cut without a length"] * 5, 1, "incomplete or changed, in each of 5 attempts", 5),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(
    tmp_path, server, faults, subject, cause, requests
):
    server.faults = faults
    with pytest.raises(MissingDataError, match=cause):
        datasets.load("bciiv2b", subject, data_dir=tmp_path / "new")
    assert (files(tmp_path / "new"), len(server.asked)) == ([], requests)


def test_only_the_missing_run_is_fetched_and_its_checksum_decides(tmp_path, server, monkeypatch):
    write_physionet(root := tmp_path / "data", 7)
    run = (root / "S007R10.edf").rename(server.folder / "S007R10.edf")
    with pytest.raises(MissingDataError, match="incomplete or changed"):  # it is not PhysioNet's
        datasets.download("physionet", 7, data_dir=root)
    digest = hashlib.sha256(run.read_bytes()).hexdigest()
    monkeypatch.setattr(physionet, "_checksums", lambda: {"S007/S007R10.edf": digest})
    assert len(datasets.load("physionet", 7, data_dir=root)) == 18
    assert set(server.asked) == {"S007R10.edf"}
    assert "MNE-eegbci-data/files/eegmmidb/1.0.0/S007/S007R10.edf" in files(root)


def test_an_official_physionet_file_has_the_checksum_that_is_asked_for(real_physionet):
    path = datasets.PhysioNet().folder(real_physionet).find("S001R04.edf")[0]
    assert (
        physionet._checksums()["S001/S001R04.edf"] == hashlib.sha256(path.read_bytes()).hexdigest()
    )


@pytest.mark.skipif(not which("openssl"), reason="needs openssl, to make a certificate")
def test_a_self_signed_certificate_is_refused(tmp_path):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context, server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Server(tmp_path)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    with server.running(), pytest.raises(OSError, match="certificate could not be verified"):
        downloading.fetch(f"https://127.0.0.1:{server.server_port}/cert", tmp_path / "a", print)


def test_the_command_downloads_once(tmp_path, server, capsys):
    command = ["download", "bciiv2b", "--subjects", "1", "--data-dir", str(tmp_path / "new")]
    assert (cli.main(command), cli.main(command), len(server.asked)) == (0, 0, 2)
    assert "Downloading B01T.mat" in capsys.readouterr().err
    assert cli.main(["download", "simulated"]) == 2
    assert "has no files" in capsys.readouterr().err
