"""Who may do what on a hosted app, and how much. The `[access]` and `[limits]` tables of its secrets."""

import hmac
import threading
import time
from collections import deque
from enum import IntEnum
from typing import Annotated, Literal

from pydantic import Field

from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.table import Table
from orecast.model.economics import Economics
from orecast.model.slopes import cones

LOOPBACK = ("localhost", "127.0.0.1", "::1")
MOST_PLANTS, MOST_CONE = 10, 2_000
GUESSES, GUESS_WINDOW = 5, 60.0  # wrong passwords for one name, and seconds


class Role(IntEnum):
    STRANGER = 0  # share links only
    GUEST = 1  # and the demos
    VIEWER = 2  # and every deposit and run
    EDITOR = 3  # and import, save, share and delete


class User(Table):
    password: Annotated[str, Field(min_length=1)]
    role: Literal["viewer", "editor"] = "viewer"


class Access(Table):
    editors: list[str] = Field(default_factory=list)
    viewers: list[str] = Field(default_factory=list)
    users: dict[str, User] = Field(default_factory=dict)

    def role_of_email(self, email: str) -> Role:
        """An entry is an address, or `*@domain`."""
        names = {email.lower(), "*@" + email.lower().rpartition("@")[2]} if "@" in email else set()
        for role, listed in ((Role.EDITOR, self.editors), (Role.VIEWER, self.viewers)):
            if names & {entry.lower() for entry in listed}:
                return role
        return Role.STRANGER

    def role_of_user(self, name: str) -> Role:
        return Role[self.users[name].role.upper()] if name in self.users else Role.STRANGER


class Doorman:
    """Checks passwords, and slows down guessing across all sessions."""

    def __init__(self) -> None:
        self._failures: dict[str, deque[float]] = {}
        self._lock = threading.Lock()

    def admit(self, access: Access, name: str, password: str) -> None:
        user = access.users.get(name)
        with self._lock:
            failures = self._failures.setdefault(name if user else "", deque(maxlen=GUESSES))
            if len(failures) == GUESSES and time.monotonic() - failures[0] < GUESS_WINDOW:
                raise InputError("There have been too many wrong passwords. Wait a minute, and try again.")
            if not (hmac.compare_digest(password.encode(), (user.password if user else "").encode()) and user):
                failures.append(time.monotonic())
                raise InputError("That name and password do not match.")


class Limits(Table):
    seconds: Annotated[float, Field(gt=0)] = 120.0  # for each solve
    size: Annotated[int, Field(gt=0)] = 20_000_000
    solvers: Annotated[int, Field(ge=1)] = 2
    queue: Annotated[int, Field(ge=0)] = 20

    def check(self, study: Study, deposit: Deposit) -> None:
        """Refuse a study that would take too much memory, before any is taken."""
        economics = Economics(study, deposit)
        per_block = economics.periods * len(study.destinations) + deposit.scenarios * max(
            len(economics.limits), len(study.plants)
        )
        if deposit.blocks * per_block > self.size or len(study.plants) > MOST_PLANTS:
            raise InputError(
                f"This server solves problems up to a size of {self.size:,} with {MOST_PLANTS} plants, and this one is "
                f"{deposit.blocks * per_block:,}. Use fewer periods, plants or limits, or ask its host to raise "
                "limits.size."
            )
        walls = [wall.azimuths or wall.angle or 90.0 for wall in (study.slopes, *(study.slopes.zones or {}).values())]
        if len(cones(deposit.block_size, walls, study.slopes.benches, deposit.cell.max(axis=0) + 1)[0]) > MOST_CONE:
            raise InputError("This server does not solve slopes so flat over so many benches. Lower slopes.benches.")


def is_local(address: str | None, headers: dict[str, str]) -> bool:
    """Whether the server listens on this machine only, and this request did not come through a proxy."""
    headers = {name.lower(): value for name, value in headers.items()}
    host = headers.get("host", "").lower()
    host = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    proxied = any(name.startswith(("x-forwarded-", "forwarded", "x-real-ip")) for name in headers)
    return address in LOOPBACK and host in LOOPBACK and not proxied
