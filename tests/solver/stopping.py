"""Cancelling a solve at a chosen point."""

import threading


def stopped_after(reports):
    """The arguments of `solve` that cancel it at its progress report of this number."""
    cancel, seen = threading.Event(), []

    def progress(report):
        seen.append(report)
        if len(seen) >= reports:
            cancel.set()

    return {"progress": progress, "cancel": cancel}
