"""Against a server on 127.0.0.1 that misbehaves as real ones do."""

import hashlib
import http.server
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from shutil import which
from types import SimpleNamespace

import pytest

import keras_mi
from keras_mi import cli, datasets
from keras_mi.datasets import downloading, physionet, storage
from keras_mi.errors import MissingDataError
from tests import small
from tests.writers import write_bnci, write_physionet


class Server(http.server.ThreadingHTTPServer):
    """Serves ``folder``, after it has played each of ``faults`` on one request."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.faults, self.asked, self.starts = folder, [], [], []
        self.gate = threading.Event()
        self.gate.set()

    @contextmanager
    def running(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        with self:
            yield self
            self.shutdown()


class Handler(http.server.BaseHTTPRequestHandler):
    """Like some real servers, it refuses a HEAD."""

    def do_GET(self):
        name = self.path.rsplit("/")[-1]
        self.server.asked.append(name)
        self.server.gate.wait(60)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.starts.append(start)
        fault = self.server.faults.pop(0) if self.server.faults else None
        path = next(self.server.folder.rglob(name), None)
        if fault == "silent":
            time.sleep(1.5)
        elif fault == "busy":
            self.send_response(429)
            self.send_header("Retry-After", "45")
            self.end_headers()
        elif fault == 503 or not path:
            self.send_error(fault or 404)
        else:
            content = path.read_bytes()[start:]
            content = {"page": b"<html>Log in</html>", "changed": content[::-1]}.get(fault, content)
            self.send_response(206 if start else 200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The origin of 2b and PhysioNet. The files of 2b that it has count as the official ones."""
    write_bnci(tmp_path / "served", "bciiv2b")
    official = {
        path.name: (path.stat().st_size, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in (tmp_path / "served").iterdir()
    }
    monkeypatch.setattr(storage, "official_files", lambda: {"bciiv2b": official})
    for name, value in {"PAUSE_SECONDS": 0, "PATIENCE_SECONDS": 1, "AT_ONCE": 1}.items():
        monkeypatch.setattr(downloading, name, value)
    with Server(tmp_path / "served").running() as running:
        for kind in (datasets.BCIIV2b, datasets.PhysioNet):
            path = kind.url.split("/", 3)[3]
            monkeypatch.setattr(kind, "url", f"http://127.0.0.1:{running.server_port}/{path}")
            monkeypatch.setattr(kind, "mirror", None)
        yield running


def files(root):
    return sorted(path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())


def test_passing_faults_end_in_whole_files_in_moabbs_layout(tmp_path, server, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(home := tmp_path / "home"))
    home.mkdir()
    server.faults = [503, "changed", "cut", "silent"]
    assert len(datasets.load("bciiv2b", 1, data_dir=tmp_path / "new")) == 20
    assert server.asked == ["B01T.mat"] * 5 + ["B01E.mat"]
    assert [start > 0 for start in server.starts] == [False] * 3 + [True] * 2 + [False]
    assert files(tmp_path / "new") == [
        f"MNE-bnci-data/~bci/database/004-2014/B01{part}.mat" for part in "ET"
    ]
    assert not files(home)


@pytest.mark.parametrize(
    ("faults", "subject", "cause", "requests"),
    [
        (["page"], 1, "sent a web page", 1),
        ([], 2, "answered 404", 1),
        (["changed"] * 2, 1, "incomplete or changed", 2),
        ([503] * 5, 1, "503 Service Unavailable", 5),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(
    tmp_path, server, faults, subject, cause, requests
):
    server.faults = faults
    with pytest.raises(MissingDataError, match=cause):
        datasets.load("bciiv2b", subject, data_dir=tmp_path / "new")
    assert (files(tmp_path / "new"), len(server.asked)) == ([], requests)


def test_a_server_that_asks_to_wait_is_obeyed(tmp_path, server, monkeypatch):
    server.faults, waited = ["busy"], []
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(sleep=waited.append))
    datasets.download("bciiv2b", 1, data_dir=tmp_path / "new")
    assert waited == [45]


def test_only_the_missing_run_is_fetched_and_its_checksum_decides(tmp_path, server, monkeypatch):
    write_physionet(root := tmp_path / "data", 7)
    run = (root / "S007R10.edf").rename(server.folder / "S007R10.edf")
    with pytest.raises(MissingDataError, match="incomplete or changed"):  # it is not PhysioNet's
        datasets.download("physionet", 7, data_dir=root)
    digest = hashlib.sha256(run.read_bytes()).hexdigest()
    monkeypatch.setattr(physionet, "checksums", lambda: {"S007/S007R10.edf": digest})
    assert len(datasets.load("physionet", 7, data_dir=root)) == 18
    assert set(server.asked) == {"S007R10.edf"}
    assert "MNE-eegbci-data/files/eegmmidb/1.0.0/S007/S007R10.edf" in files(root)


def test_an_official_physionet_file_has_the_checksum_that_is_asked_for(real_physionet):
    path = datasets.PhysioNet().folder(real_physionet).find("S001R04.edf")[0]
    assert (
        physionet.checksums()["S001/S001R04.edf"] == hashlib.sha256(path.read_bytes()).hexdigest()
    )


def test_every_official_file_has_a_checksum(tmp_path):
    for data in (datasets.BCIIV2a(), datasets.BCIIV2b(), datasets.get("hgd")):
        assert set(data.absent(data_dir=tmp_path)) == set(storage.official_files()[data.name])


@pytest.mark.parametrize(("faults", "from_origin"), [([], []), (["changed"] * 2, ["B01T.mat"])])
def test_the_origin_gives_only_what_the_mirror_cannot(
    faults, from_origin, tmp_path, server, monkeypatch
):
    with Server(server.folder).running() as mirror:
        monkeypatch.setattr(datasets.BCIIV2b, "mirror", f"http://127.0.0.1:{mirror.server_port}/")
        mirror.faults = faults
        assert len(datasets.load("bciiv2b", 1, data_dir=tmp_path / "new")) == 20
    assert server.asked == from_origin


def test_files_come_at_once_under_one_total_and_a_later_call_resumes(tmp_path, server, monkeypatch):
    server.faults, told = ["cut", *[503] * 5], []
    with pytest.raises(MissingDataError):
        datasets.download("bciiv2b", 1, data_dir=tmp_path / "new")
    monkeypatch.setattr(downloading, "AT_ONCE", 2)
    server.asked, server.starts, both = [], [], threading.Barrier(2, timeout=20)
    server.gate.wait = lambda _: both.wait()
    monkeypatch.setattr(
        downloading,
        "download_bar",
        lambda _, total: nullcontext(lambda done: told.append((done, total))),
    )
    datasets.download("bciiv2b", 1, data_dir=tmp_path / "new")
    size = sum(path.stat().st_size for path in server.folder.iterdir())
    assert (len(server.asked), max(server.starts) > 0, max(told)) == (2, True, (size, size))


def test_a_disk_that_is_too_small_is_named_before_anything_is_fetched(
    tmp_path, server, monkeypatch
):
    monkeypatch.setattr(storage, "free_space", lambda root: 1000)
    with pytest.raises(MissingDataError, match="the disk has only 1.0 kB free"):
        datasets.download("bciiv2b", 1, data_dir=tmp_path / "new")
    assert server.asked == []


@pytest.mark.skipif(not which("openssl"), reason="needs openssl, to make a certificate")
def test_a_bad_certificate_is_refused_and_a_cut_handshake_is_retried(tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout key -out cert"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context, server, cuts = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Server(tmp_path), []
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")

    def accept():
        connection, address = server.socket.accept()
        if cuts:
            connection.recv(cuts.pop())
            connection.close()
            raise OSError
        return context.wrap_socket(connection, server_side=True), address

    server.get_request = accept
    monkeypatch.setattr(downloading, "PAUSE_SECONDS", 0)
    url = f"https://127.0.0.1:{server.server_port}/cert"
    file = downloading.RemoteFile((url,), tmp_path / "copy", 0, lambda path: None)
    with server.running():
        with pytest.raises(OSError, match="certificate could not be verified"):
            downloading.fetch("A file", [file])
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert"))
        cuts += [4096] * 3
        downloading.fetch("A file", [file])
    assert (cuts, file.destination.read_bytes()) == ([], (tmp_path / "cert").read_bytes())


def test_a_run_trains_on_what_is_here_before_it_downloads_and_its_budget_is_for_training(
    tmp_path, server, in_process, monkeypatch
):
    table = replace(small.TABLE, data=[datasets.BCIIV2b(), small.DATA], models=["lda"])
    now, fetch, waited = time.time, downloading.fetch, []

    def a_day_later(*arguments):
        waited.append(len(list(tmp_path.glob("runs/*/records/*.json*"))))
        fetch(*arguments)

    monkeypatch.setattr(downloading, "fetch", a_day_later)
    monkeypatch.setattr(time, "time", lambda: now() + 86400 * len(waited))
    result = keras_mi.reproduce(table, subjects=1, budget="1h", data_dir=tmp_path / "new")
    assert (waited, len(result.records)) == ([4], 8)


def test_the_command_downloads_once(tmp_path, server, capsys):
    command = ["download", "bciiv2b", "--subjects", "1", "--data-dir", str(tmp_path / "new")]
    assert (cli.main(command), cli.main(command), len(server.asked)) == (0, 0, 2)
    assert "Downloading BCI IV 2b" in capsys.readouterr().err
    assert cli.main(["download", "simulated"]) == 2
    assert "has no files" in capsys.readouterr().err
