"""The web server's certificate."""

import ssl
from pathlib import Path

from coldkeep.runtime.errors import InputError


def load(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """None with neither file."""
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InputError("Give both --tls-cert and --tls-key, or neither.")
    _require_pem(certificate, "--tls-cert", "CERTIFICATE")
    _require_pem(key, "--tls-key", "PRIVATE KEY")

    def refuse_to_ask() -> str:
        raise InputError(f"--tls-key: {key} has a passphrase, which a service cannot be asked for. Take it off.")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, refuse_to_ask)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise InputError(f"--tls-key: {key} is not the key of {certificate}.") from None
        cause = (error.reason or "one of them is damaged").replace("_", " ").lower()
        raise InputError(f"{certificate} and {key} cannot be used for TLS: {cause}.") from None
    return context


def _require_pem(path: Path, option: str, label: str) -> None:
    """OpenSSL's own errors do not say which file they mean."""
    try:
        with path.open("rb") as file:
            content = file.read(2**20)
    except OSError as error:
        raise InputError(f"{option}: {path} cannot be read: {error.strerror}.") from None
    if f"{label}-----".encode() not in content:
        raise InputError(f"{option}: {path} holds no {label.lower()} in PEM form.")
