"""`run` and `demo` as processes."""

import ipaddress
import signal
import socket
import ssl
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from coldkeep.access import passwords, users
from coldkeep.access.roles import Role
from coldkeep.cli import service_runner
from coldkeep.runtime import sockets
from coldkeep.runtime.errors import InputError
from coldkeep.web import tls
from tests.support.commands import Background, coldkeep, eventually, write_plant
from tests.support.plants import register
from tests.support.tools import ROOT

ANY_PORT = ("--listen", "127.0.0.1:0")


@pytest.fixture
def devices():
    """They accept a connection and never answer."""
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port, patient = mute.getsockname()[1], {"timeout": "1h"}
        yield {
            "probe": {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port, "points": {"a": register(0)}}
            | patient,
            "plc": {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{port}", "points": {"a": {"node": "i=1"}}}
            | patient,
        }


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_while_devices_hang_and_a_client_lingers(tmp_path, devices, stop):
    with Background("run", write_plant(tmp_path, devices=devices), *ANY_PORT) as service:
        with socket.create_connection(("127.0.0.1", int(service.url.rpartition(":")[2]))) as lingering:
            lingering.sendall(b"POST /sign-in HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\ntoken=")
            service.wait_for("Nobody can sign in.*coldkeep user add NAME --role engineer --data ")
            assert service.stop(stop) == 0
    left = sorted(path.name for path in (tmp_path / "coldkeep-data").iterdir())
    assert left == ["history.db", "lock", "reserve", "state.db"]


def test_a_second_instance_is_refused_until_the_first_is_gone(tmp_path, devices):
    plant = write_plant(tmp_path, devices=devices)
    with Background("run", plant, *ANY_PORT) as first:
        address = first.url.removeprefix("http://")
        assert f"process {first.process.pid}" in coldkeep("run", plant, *ANY_PORT, status=2).stderr
        assert "already running" in coldkeep("demo", "--data", tmp_path / "coldkeep-data", status=2).stderr
        assert (
            "already in use" in coldkeep("run", plant, "--listen", address, "--data", tmp_path / "b", status=2).stderr
        )
        assert "HOST:PORT" in coldkeep("run", plant, "--listen", "8080", "--data", tmp_path / "b", status=2).stderr
        first.stop(signal.SIGKILL)
    with Background("run", plant, *ANY_PORT) as second:
        assert second.url


def test_sighup_reloads_and_a_bad_file_changes_nothing(tmp_path, devices):
    token = coldkeep("token", "test", "--role", "viewer", "--data", tmp_path / "coldkeep-data").stdout.strip()
    with Background("run", write_plant(tmp_path, devices=devices), *ANY_PORT) as service:
        assert service.get("site", token)["name"] == "Cold store"
        write_plant(tmp_path, site={"name": "Renamed"}, devices=devices, chambres={})
        service.process.send_signal(signal.SIGHUP)
        service.wait_for('Did you mean "chambers"')
        assert service.get("site", token)["name"] == "Cold store"
        write_plant(tmp_path, site={"name": "Renamed"}, devices=devices)
        service.process.send_signal(signal.SIGHUP)
        eventually(lambda: service.get("site", token)["name"] == "Renamed")
        assert service.stop(signal.SIGTERM) == 0


def certificate_and_key(stem, passphrase=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=store"), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    locked = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    paths, pem = (stem.with_suffix(".crt"), stem.with_suffix(".key")), serialization.Encoding.PEM
    paths[0].write_bytes(certificate.public_bytes(pem))
    paths[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, locked))
    return paths


def test_it_serves_tls_with_a_secure_cookie(tmp_path, devices, folder):
    users.add(folder.state, "ann", Role.VIEWER, passwords.hash_password("frost on the coil"))
    certificate, key = certificate_and_key(tmp_path / "store")
    options = ("--data", folder.path, "--tls-cert", certificate, "--tls-key", key, *ANY_PORT)
    with Background("run", write_plant(tmp_path, devices=devices), *options) as service:
        url, trust = service.wait_for(r"https://127\.0\.0\.1:\d+")[0], ssl.create_default_context(cafile=certificate)
        with httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60) as browser:
            form = {"name": "ann", "password": "frost on the coil"}
            assert "; Secure" in browser.post("/sign-in", data=form, headers={"Origin": url}).headers["set-cookie"]
            assert browser.get("/api/v1/me").json()["name"] == "ann"
            with pytest.raises(httpx.TransportError):
                browser.get(f"{url.replace('https', 'http')}/healthz")
            assert service.stop(signal.SIGTERM) == 0
        assert "Nobody can sign in" not in service.output


def test_what_is_wrong_with_a_certificate_is_named(tmp_path):
    certificate, key = certificate_and_key(tmp_path / "store")
    (tmp_path / "cut.crt").write_bytes(certificate.read_bytes()[:200])
    for given, words in [
        ((certificate, None), "both --tls-cert and --tls-key"),
        ((tmp_path / "absent", key), "--tls-cert: .*absent cannot be read"),
        ((key, certificate), "--tls-cert: .* no certificate in PEM"),
        ((certificate, certificate), "--tls-key: .* no private key"),
        ((certificate, certificate_and_key(tmp_path / "other")[1]), "other.key is not the key of"),
        (certificate_and_key(tmp_path / "locked", b"secret"), "has a passphrase"),
        ((tmp_path / "cut.crt", key), "cannot be used for TLS"),
    ]:
        with pytest.raises(InputError, match=words):
            tls.load(*given)


@pytest.mark.parametrize("has_tls", [False, True])
@pytest.mark.parametrize("is_loopback", [False, True])
def test_only_listening_beyond_loopback_without_tls_is_warned_of(monkeypatch, caplog, is_loopback, has_tls):
    monkeypatch.setattr(sockets, "is_loopback", lambda _: is_loopback)  # No test opens a port to the network.
    service_runner.open_listener("127.0.0.1:0", has_tls=has_tls).close()
    assert ("without TLS" in caplog.text) == (not is_loopback and not has_tls)


def is_settled(chamber):
    return chamber["setpoints"] and chamber["setpoints"]["state"] != "moving" and chamber["loss_rate_kg_h"] is not None


def test_the_demo_humidifies_its_freezer_and_goes_on_from_its_data(tmp_path):
    with Background("demo", "--data", tmp_path, "--speed", 200, *ANY_PORT) as demo:
        token = demo.wait_for(r"/sign-in\?token=(\S+)")[1]
        assert "simulated, and its clock runs at 200 times" in demo.output
        later = demo.chamber_when(token, lambda it: is_settled(it) and (it["humidity_pct"] or 0) > 97.3)
        assert (later["mode"], later["setpoints"]["state"]) == ("auto", "confirmed")
        assert later["loss_rate_kg_h"] < 2888 / (226 * 24) / 2  # Half of what it loses unhumidified.
        assert len({write["value"] for write in demo.get("writes", token)["writes"]}) > 4
        site = demo.get("site", token)
        assert (site["simulated"], site["clock_speed"]) == (True, 200)
        demo.wait_for(r"loss .* kg/h.*fog .*setpoints air")
        assert demo.stop(signal.SIGINT) == 0
    with Background("demo", "--data", tmp_path, *ANY_PORT) as again:
        token = again.wait_for(r"/sign-in\?token=(\S+)")[1]
        assert again.get("site", token)["time"] > site["time"]
        assert again.get("chambers", token)["chambers"][0]["loss_kg"] >= later["loss_kg"]


def test_the_wheel_holds_every_file_that_the_program_needs(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = set(wheel.namelist())
    sources = [path for path in (ROOT / "services").rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert {path.relative_to(ROOT / "services").as_posix() for path in sources} <= packed
    shipped = {name.removeprefix("coldkeep/") for name in packed if "dashboards/" in name}
    assert shipped == {f"dashboards/{path.name}" for path in ROOT.glob("dashboards/*.json")} != set()
