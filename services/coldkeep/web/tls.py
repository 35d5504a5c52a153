"""Loading of the web server's TLS certificate and key."""

import ssl
from pathlib import Path

from coldkeep.runtime.errors import InputError


def load(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """Returns the server's TLS context, or None if neither file is given. Raises InputError."""
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InputError("Give both --tls-cert and --tls-key, or neither.")
    _require_pem(certificate, "--tls-cert", "CERTIFICATE")
    _require_pem(key, "--tls-key", "PRIVATE KEY")

    def refuse_passphrase() -> str:
        raise InputError(f"--tls-key: {key} has a passphrase, but a service cannot ask for one. Remove the passphrase.")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise InputError(f"--tls-key: {key} is not the key of {certificate}.") from None
        cause = (error.reason or "one of them is damaged").replace("_", " ").lower()
        raise InputError(f"{certificate} and {key} cannot be used for TLS: {cause}.") from None
    return context


def _require_pem(path: Path, option: str, label: str) -> None:
    """Checks that the file has a PEM block with this label. OpenSSL's own errors do not name the file."""
    try:
        with path.open("rb") as file:
            content = file.read(2**20)
    except OSError as error:
        raise InputError(f"{option}: {path} cannot be read: {error.strerror}.") from None
    if f"{label}-----".encode() not in content:
        raise InputError(f"{option}: {path} contains no {label.lower()} in PEM format.")
