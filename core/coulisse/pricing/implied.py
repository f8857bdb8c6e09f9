"""The search for the volatility that gives a price, in few trials since each may be a solve."""

from collections.abc import Callable
from math import sqrt

from coulisse.messages.model import MAX_VOL
from coulisse.pricing.black import implied_deviation

_MOST_TRIALS = 30


def search_vol(
    value: Callable[[float], float], price: float, tick: float, scale: Callable[[float], float], life: float
) -> float | None:
    """The volatility at which `value` is `price`, or None if none is near.

    `scale` turns a value into a volatility by a simpler model. On that scale `value` is nearly a
    straight line, so the secant method is there in two or three trials.
    """
    target = scale(price)
    # In its last hours a few ticks of time value are a very large yearly figure.
    highest = max(MAX_VOL, 1 / sqrt(life))
    low, high = 0.0, None
    vol, last_vol, last_reading = min(target, highest), 0.0, 0.0
    best_miss, best = tick / 2, None
    for _ in range(_MOST_TRIALS):
        trial = value(vol)
        if abs(trial - price) < best_miss:
            best_miss, best = abs(trial - price), vol
        low, high = (vol, high) if trial < price else (low, vol)
        if best_miss < tick / 200 or (high or highest) - low < 1e-7:
            break
        reading = scale(trial)
        slope = (reading - last_reading) / (vol - last_vol) if reading else 0.0
        guess = vol + (target - reading) / slope if slope > 0 else -1.0
        last_vol, last_reading = vol, reading
        if high is None:
            vol = min(guess if low < guess < 2 * low else 2 * low, highest)
        else:
            vol = guess if low < guess < high else (low + high) / 2
    return best


def black_scale(
    forward: float, strike: float, discount: float, floor: float, life: float
) -> Callable[[float], float]:
    """Reads a value's excess over `floor` as the time value of a European option."""
    forward = max(forward, strike / 100)
    most = min(forward, strike)

    def scale(value: float) -> float:
        time_value = (value - floor) / discount
        # An American value can pass the European bound: past it, keep rising.
        excess = max(time_value / most - 0.99, 0.0)
        return (implied_deviation(forward, strike, time_value - excess * most) + excess) / sqrt(life)

    return scale
