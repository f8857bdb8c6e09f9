"""Black's formula and its inverse, undiscounted. A deviation is the volatility times the root of the time."""

from math import erfc, exp, log, pi, sqrt

_ROOT_HALF, _ROOT_TWO_PI = sqrt(0.5), sqrt(2 * pi)
_LARGEST_DEVIATION = 16.0


def black(sign: int, forward: float, strike: float, deviation: float) -> tuple[float, float]:
    """The value of a call (`sign` 1) or a put (-1), and its slope in the forward."""
    if deviation <= 0 or forward <= 0:
        gain = sign * (forward - strike)
        return max(gain, 0.0), sign * (1.0 if gain > 0 else 0.5 if gain == 0 else 0.0)
    d1 = log(forward / strike) / deviation + deviation / 2
    slope = sign * erfc(-sign * d1 * _ROOT_HALF) / 2
    return forward * slope - sign * strike * erfc(-sign * (d1 - deviation) * _ROOT_HALF) / 2, slope


def implied_deviation(forward: float, strike: float, time_value: float) -> float:
    """The deviation at which an option is worth `time_value` more than at none."""
    if time_value <= 0:
        return 0.0
    sign, distance = (1 if strike >= forward else -1), log(forward / strike)
    low, high = 0.0, _LARGEST_DEVIATION
    deviation = min(max(abs(distance) / 2, _ROOT_TWO_PI * time_value / forward), high / 2)
    for _ in range(100):
        value = black(sign, forward, strike, deviation)[0]
        low, high = (deviation, high) if value < time_value else (low, deviation)
        d1 = distance / deviation + deviation / 2
        vega = forward * exp(-d1 * d1 / 2) / _ROOT_TWO_PI
        # Newton's method on the logarithm, which is nearly straight in the far wings.
        step = log(time_value / value) * value / vega if value > 0 and vega > 0 else high
        if abs(step) < 1e-12 or high - low < 1e-12:
            break
        deviation = deviation + step if low < deviation + step < high else (low + high) / 2
    return deviation
