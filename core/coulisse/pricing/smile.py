"""The volatility for any strike and expiry. It stays with its strike as the underlying moves."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from math import exp, log, sqrt, tanh

from coulisse.messages.model import Model, VolPoint
from coulisse.pricing.spline import Spline

_WING = log(2)
"""A wing leaves along the smile's slope, and levels off by half or twice the last volatility."""


class Smile:
    """One expiry's volatilities: a spline in the logarithm of the strike."""

    def __init__(self, points: Sequence[VolPoint]) -> None:
        vols = {log(point.strike): float(point.vol) for point in points if point.strike is not None}
        self._xs = sorted(vols)
        self._vols = [vols[x] for x in self._xs] or [float(points[-1].vol)]
        self._spline = Spline(self._xs, self._vols) if len(vols) > 1 else None

    def at(self, strike: float) -> float:
        if self._spline is None:
            return self._vols[0]
        x, xs = log(strike), self._xs
        if xs[0] <= x <= xs[-1]:
            # Noisy prices at close strikes can swing a spline far from its points.
            i = bisect_left(xs, x, 1)
            low, high = sorted(self._vols[i - 1 : i + 1])
            return min(max(self._spline(x), low / 2), high * 2)
        end = 0 if x < xs[0] else -1
        vol = self._vols[end]
        rise = self._spline.derivative(xs[end]) * (x - xs[end])
        return vol * exp(_WING * tanh(rise / vol / _WING)) if vol else 0.0


class Surface:
    """A model's smiles. Between expiries the variance is linear in time; past them the nearest serves."""

    def __init__(self, model: Model) -> None:
        self.model = model
        points: defaultdict[date, list[VolPoint]] = defaultdict(list)
        for point in model.vols:
            points[point.expiry].append(point)
        self._expiries = sorted(points)
        self._smiles = [Smile(points[expiry]) for expiry in self._expiries]

    def vol(self, today: date, last_day: date, strike: float) -> float | None:
        expiries, smiles = self._expiries, self._smiles
        first, i = bisect_left(expiries, min(today, last_day)), bisect_left(expiries, last_day)
        if first == len(expiries):
            return None if self.model.vol is None else float(self.model.vol)
        if i == len(expiries):
            return smiles[-1].at(strike)
        if i == first or expiries[i] == last_day:
            return smiles[i].at(strike)
        near, days, far = ((day - today).days for day in (expiries[i - 1], last_day, expiries[i]))
        if days <= 0:
            return smiles[i].at(strike)
        near_variance = smiles[i - 1].at(strike) ** 2 * max(near, 0)
        far_variance = smiles[i].at(strike) ** 2 * far
        return sqrt((near_variance * (far - days) + far_variance * (days - near)) / (far - near) / days)
