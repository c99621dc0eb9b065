"""Paths of the metals' prices. The log of each wanders, and is drawn back towards its deck."""

import numpy as np

from orecast.arrays import Floats
from orecast.inputs.study import Study


def decks(study: Study) -> Floats:
    """(periods, metals) the expected prices."""
    deck = np.empty((study.schedule.periods, len(study.metals)))
    for index, metal in enumerate(study.metals.values()):
        deck[:, index] = metal.price if metal.deck is None else metal.deck
    return deck


def price_paths(study: Study) -> Floats:
    """(paths, periods, metals). A longer study has the same paths, continued, so that plans can be compared on them."""
    market, metals, periods = study.market, list(study.metals.values()), study.schedule.periods
    assert market is not None
    noise = np.random.default_rng(market.seed).standard_normal((periods, market.paths, len(metals)))
    # Paths come in mirrored pairs. Each is as likely as before, and their mean is far nearer the true one.
    noise[:, 1::2] = -noise[:, : market.paths - 1 : 2]
    # The symmetric root of a matrix with one correlation throughout. It exists for every correlation that is allowed.
    common = noise.sum(axis=2, keepdims=True) / max(len(metals), 1)
    together = np.sqrt(max(1 + (len(metals) - 1) * market.correlation, 0.0))
    noise = np.sqrt(1 - market.correlation) * (noise - common) + together * common
    volatility = np.array([metal.volatility or 0.0 for metal in metals])
    kept = np.array([1 - (metal.reversion or 0.0) for metal in metals])
    shock, variance, factor = np.zeros(noise.shape[1:]), np.zeros(len(metals)), np.empty(noise.shape)
    for period in range(periods):
        shock = kept * shock + volatility * noise[period]
        variance = kept**2 * variance + volatility**2
        factor[period] = np.exp(shock - variance / 2)
    return factor.transpose(1, 0, 2) * decks(study)
