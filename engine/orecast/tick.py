"""How long work reports its progress, and is cancelled."""

from collections.abc import Callable

# It hears what is being done and the share that is finished. To cancel the work, it raises.
Tick = Callable[[str, float], None]
