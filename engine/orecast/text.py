"""Numbers as people write them: `$875 M`, `11.1 Mt`."""

import math
import reprlib
from collections.abc import Callable, Sequence


def _three_figures(number: float) -> str:
    rounded = float(f"{number:.3g}")
    decimals = 0 if rounded == 0 else min(2, max(0, 2 - math.floor(math.log10(abs(rounded)))))
    return f"{number:,.{decimals}f}"


def money_unit(largest: float) -> tuple[float, str]:
    """The divisor and suffix that suit amounts up to `largest`."""
    return (1e6, "M") if largest >= 999_500 else (1e3, "k") if largest >= 999.5 else (1.0, "")


def tonnes_unit(largest: float) -> tuple[float, str]:
    divisor, prefix = money_unit(largest)
    return divisor, f"{prefix}t"


def money(amount: float) -> str:
    divisor, suffix = money_unit(abs(amount))
    sign = "-" if amount <= -0.005 else ""
    return f"{sign}${_three_figures(abs(amount) / divisor)} {suffix}".strip()


def tonnes(amount: float) -> str:
    divisor, suffix = tonnes_unit(abs(amount))
    return f"{_three_figures(amount / divisor)} {suffix}"


def signed(amount: float, show: Callable[[float], str]) -> str:
    if amount == 0:
        return show(abs(amount))
    return ("-" if amount < 0 else "+") + show(abs(amount))


def setting(value: object) -> str:
    """A study's value, in full."""
    if isinstance(value, list):
        return f"[{'; '.join(map(setting, value))}]"
    return "none" if value is None else f"{value:,.12g}" if type(value) in (int, float) else str(value)


def symbol(element: str) -> str:
    """`cu` as `Cu`, `sio2` as `SiO2`."""
    known = {"sio2": "SiO2", "al2o3": "Al2O3", "loi": "LOI", "mgo": "MgO", "cao": "CaO", "tio2": "TiO2"}
    return known.get(element, element.capitalize())


def brief(value: object) -> str:
    """What a user gave, as Python writes it, cut short if it is long or deep."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 80
    return shortener.repr(value)


def percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:.{decimals}f}%"


def gap(share: float | None) -> str:
    """Rounded up, so that it never claims more than was proved."""
    return "none" if share is None else percent(math.ceil(share * 1e4 - 1e-2) / 1e4 + 0.0, 2)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
