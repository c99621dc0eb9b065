"""Share links. A link's token is its only key, and it shows just the runs that it names."""

import json
import secrets
from datetime import datetime
from typing import Literal, NamedTuple

from orecast.errors import InputError
from orecast.store.deposit_rows import now
from orecast.store.workspace import Workspace

Kind = Literal["run", "comparison", "frontier", "designs"]
_GONE = "This link does not lead to a result. It may be incomplete or revoked, or its run deleted. Ask for a new one."


class Link(NamedTuple):
    token: str
    kind: Kind
    runs: list[str]
    created: datetime


def share(workspace: Workspace, kind: Kind, runs: list[str]) -> str:
    """Save the runs, and return the token of their link. The same runs keep the same link."""
    with workspace.database.writing() as db:
        found = db.execute("UPDATE runs SET saved = true WHERE list_contains(?, id) RETURNING id", [runs]).fetchall()
        if len(found) < len(set(runs)):
            raise InputError("That run has expired or been deleted. Solve it again.")
        for (token,) in db.execute(
            "SELECT token FROM links WHERE kind = ? AND runs = ?", [kind, json.dumps(runs)]
        ).fetchall():
            return str(token)
        token = secrets.token_urlsafe(24)
        db.execute("INSERT INTO links VALUES (?, ?, ?, ?)", [token, kind, json.dumps(runs), now()])
    return token


def links(workspace: Workspace, token: str | None = None) -> list[Link]:
    """Newest first: all of them, or the one with this token."""
    with workspace.database.reading() as db:
        rows = db.execute(
            "SELECT * FROM links WHERE token = coalesce(?, token) ORDER BY created DESC", [token]
        ).fetchall()
    return [Link(token, kind, json.loads(runs), created) for token, kind, runs, created in rows]


def follow(workspace: Workspace, token: str) -> Link:
    for link in links(workspace, token):
        return link
    raise InputError(_GONE)


def revoke(workspace: Workspace, token: str) -> None:
    with workspace.database.writing(erase=True) as db:
        db.execute("DELETE FROM links WHERE token = ?", [token])
