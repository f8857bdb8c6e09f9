"""Theoretical values: forwards, European and American options, and calibration from a chain.

Floats live here and nowhere else. QuantLib is imported by the first value that needs early exercise.
"""

from coulisse.pricing.calibration import ChainPoint, calibrate
from coulisse.pricing.carry import forward
from coulisse.pricing.pricer import Pricer
from coulisse.pricing.terms import OptionTerms, Valuation
from coulisse.pricing.updates import adjusted_model, updated_model

__all__ = [
    "ChainPoint",
    "OptionTerms",
    "Pricer",
    "Valuation",
    "adjusted_model",
    "calibrate",
    "forward",
    "updated_model",
]
