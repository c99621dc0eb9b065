"""Who may do what on a hosted app, and how much. The `[access]` and `[limits]` tables of its secrets."""

import hmac
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Annotated, Any, Literal

from pydantic import Field

from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.inputs.table import Table
from orecast.model.economics import Economics
from orecast.model.slopes import cones
from orecast.sharing.hosting import LOOPBACK

MOST_PLANTS, MOST_CONE = 10, 2_000
GUESSES, GUESS_WINDOW = 5, 60.0  # wrong passwords for one name, and seconds
CLAIMS = ("is_logged_in", "email", "email_verified", "iat", "nonce")  # all that is read of an OIDC sign-in


class Role(IntEnum):
    STRANGER = 0  # share links only
    GUEST = 1  # and the demos
    VIEWER = 2  # and every deposit and run
    EDITOR = 3  # and import, save, share and delete


class User(Table):
    password: Annotated[str, Field(min_length=1)]
    role: Literal["viewer", "editor"] = "viewer"


@dataclass(frozen=True)
class SignIn:
    """One act of signing in: with a password, or else through OIDC."""

    name: str  # under OIDC the email address, which is empty if the provider does not vouch for it
    began: float  # seconds since 1970
    password: str | None = field(default=None, repr=False)
    nonce: str = ""  # tells apart two OIDC sign-ins of one second

    @classmethod
    def of_claims(cls, claims: Mapping[str, Any]) -> "SignIn":
        """`iat` is when the provider issued its token. A token that lacks it counts as too old."""
        unverified = str(claims.get("email_verified")).lower() == "false"
        issued = claims.get("iat")
        return cls(
            name="" if unverified else str(claims.get("email", "")),
            began=issued if isinstance(issued, int | float) else 0.0,
            nonce=str(claims.get("nonce", "")),
        )


class Access(Table):
    editors: list[str] = Field(default_factory=list)
    viewers: list[str] = Field(default_factory=list)
    users: dict[str, User] = Field(default_factory=dict)
    hours: Annotated[float, Field(gt=0)] = 8.0  # the life of a sign-in: a working day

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
    """Checks passwords, slows down guessing, and knows which sign-ins have ended, across all sessions."""

    def __init__(self) -> None:
        self._failures: dict[str, deque[float]] = {}
        self._signed_out: set[SignIn] = set()
        self._lock = threading.Lock()

    def admit(self, access: Access, name: str, password: str) -> SignIn:
        user = access.users.get(name)
        with self._lock:
            failures = self._failures.setdefault(name if user else "", deque(maxlen=GUESSES))
            if len(failures) == GUESSES and time.monotonic() - failures[0] < GUESS_WINDOW:
                raise InputError("There have been too many wrong passwords. Wait a minute, and try again.")
            if not (hmac.compare_digest(password.encode(), (user.password if user else "").encode()) and user):
                failures.append(time.monotonic())
                raise InputError("That name and password do not match.")
        return SignIn(name, time.time(), password)

    def sign_out(self, sign_in: SignIn) -> None:
        """End it in every tab: each one keeps its own copy of an OIDC sign-in."""
        self._signed_out.add(sign_in)

    def has_ended(self, access: Access, sign_in: SignIn) -> bool:
        return sign_in in self._signed_out or time.time() - sign_in.began >= access.hours * 3600

    def role(self, access: Access, sign_in: SignIn | None) -> Role:
        """What a sign-in is worth now, under settings that may have changed since."""
        if sign_in is None or self.has_ended(access, sign_in):
            return Role.STRANGER
        if sign_in.password is None:
            return access.role_of_email(sign_in.name)
        user = access.users.get(sign_in.name)
        if user is None or user.password != sign_in.password:
            return Role.STRANGER
        return access.role_of_user(sign_in.name)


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
    """Whether the server listens on this machine only, and this request shows no sign of a proxy.

    A visitor can forge the headers, so this is never asked on a hosted app.
    """
    headers = {name.lower(): value for name, value in headers.items()}
    host = headers.get("host", "").lower()
    host = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    proxied = any(name.startswith(("x-forwarded-", "forwarded", "x-real-ip")) for name in headers)
    return address in LOOPBACK and host in LOOPBACK and not proxied
