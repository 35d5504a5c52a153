"""The roles that decide what a user or token may do."""

from enum import StrEnum


class Role(StrEnum):
    """A permission level. Each role includes the permissions of the roles listed before it."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)
