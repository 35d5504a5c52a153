"""Password hashing and verification with argon2id."""

import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from coldkeep.access.users import User
from coldkeep.runtime.errors import InputError

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 8, 128
# parallelism=1, so that a sign-in never takes more than one core from the collectors.
_HASHER = PasswordHasher(time_cost=3, memory_cost=64 * 1024, parallelism=1)


def _normalised_bytes(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode("utf-8", "replace")


def hash_password(password: str) -> str:
    """Returns the hash of a new password, or raises InputError if it is not acceptable. Slow by design."""
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise InputError(f"A password must have {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in password):
        raise InputError("A password must be UTF-8 text without control codes, so that it can be typed in a browser.")
    return _HASHER.hash(_normalised_bytes(password))


def is_password_of(user: User | None, password: str) -> bool:
    """Checks a password. An unknown user takes equally long, so the timing does not reveal which names exist."""
    if user is None:
        _HASHER.hash(_normalised_bytes(password))
        return False
    try:
        return _HASHER.verify(user.password_hash, _normalised_bytes(password))
    except (VerificationError, InvalidHashError):
        return False
