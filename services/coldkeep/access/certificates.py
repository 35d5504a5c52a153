"""OPC UA application certificates: Coldkeep's self-signed certificates, and those that the user supplies."""

import hashlib
import os
import socket
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from coldkeep.runtime.errors import InputError

_VALIDITY = timedelta(days=20 * 365)
# PLC clocks are often wrong by hours, and a PLC would refuse a certificate that is not yet valid by its clock.
_BACKDATE_BY = timedelta(days=2)


@dataclass(frozen=True)
class CertificateIdentity:
    """An X.509 certificate with its RSA private key and the path of the certificate file."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    path: Path

    @property
    def certificate_der(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.DER)

    @property
    def key_der(self) -> bytes:
        return _key_bytes(self.key, serialization.Encoding.DER)

    @property
    def application_uri(self) -> str:
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                    return uri
        raise InputError(f"{self.path} has no application URI among its alternative names; OPC UA needs one.")


def fingerprint(certificate_der: bytes) -> str:
    """Returns the SHA-256 hash of the certificate, in hexadecimal."""
    return hashlib.sha256(certificate_der).hexdigest()


def load(certificate_path: Path, key_path: Path) -> CertificateIdentity:
    """Loads a certificate and its key. The content decides between PEM and DER, not the file name."""
    try:
        content, key_content = certificate_path.read_bytes(), key_path.read_bytes()
        is_pem, is_pem_key = b"-----BEGIN" in content, b"-----BEGIN" in key_content
        certificate = (x509.load_pem_x509_certificate if is_pem else x509.load_der_x509_certificate)(content)
        load_key = serialization.load_pem_private_key if is_pem_key else serialization.load_der_private_key
        key = load_key(key_content, None)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError):
        message = f"{certificate_path} and {key_path} must be a certificate and a key with no passphrase."
        raise InputError(message) from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{key_path} is not the RSA key of {certificate_path}.")
    return CertificateIdentity(certificate, key, certificate_path)


def load_or_create(folder: Path, role: str) -> CertificateIdentity:
    """Returns the self-signed identity for `role` ("client" or "server"). The first call creates and stores it."""
    role_folder = folder / role
    if not role_folder.exists():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Two processes may get here at once. The rename is atomic, so only one complete pair is stored.
            with tempfile.TemporaryDirectory(dir=folder) as temporary_folder:
                _generate(Path(temporary_folder) / role, role)
                (Path(temporary_folder) / role).rename(role_folder)
        except OSError as error:
            if not role_folder.exists():
                raise InputError(f"No certificate can be stored in {folder}: {error.strerror}.") from None
    return load(role_folder / "certificate.der", role_folder / "key.pem")


def _key_bytes(key: rsa.RSAPrivateKey, encoding: serialization.Encoding) -> bytes:
    return key.private_bytes(encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _generate(role_folder: Path, role: str) -> None:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"Coldkeep {role} on {host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Coldkeep"),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:coldkeep:{role}"), x509.DNSName(host)]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - _BACKDATE_BY)
        .not_valid_after(now + _VALIDITY)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    role_folder.mkdir()
    (role_folder / "certificate.der").write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    with os.fdopen(os.open(role_folder / "key.pem", os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
        file.write(_key_bytes(key, serialization.Encoding.PEM))
