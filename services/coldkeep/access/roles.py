"""Who may do what. Each role includes those before it."""

from enum import StrEnum


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)
