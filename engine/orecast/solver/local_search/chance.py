"""Random choices inside the kernels. One random number decides a whole move."""

import numpy as np

from orecast.arrays import Ints, hot_kernel, int64


@hot_kernel
def random_bits(state: Ints) -> int:
    """63 random bits (SplitMix64)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))


@hot_kernel
def below(bits: int, shift: int, count: int) -> int:
    """A number from 0 to `count` − 1, from 12 of the bits."""
    return ((bits >> shift) & 0xFFF) * count >> 12


@hot_kernel
def chance(bits: int, mask: int) -> bool:
    return bits & mask == 0
