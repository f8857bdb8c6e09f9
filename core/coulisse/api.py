"""The public API for plugins. A plugin imports nothing else from Coulisse."""

from coulisse.config.secrets import read_secret
from coulisse.config.strict import Settings
from coulisse.errors import ConfigError, CoulisseError, InvalidMessage, nearest
from coulisse.messages import events, inputs, outbound, queries
from coulisse.messages.codec import encode
from coulisse.messages.instrument import Instrument, parse_instrument
from coulisse.messages.model import CashDividend
from coulisse.messages.queries import Expiry
from coulisse.messages.reasons import Reason
from coulisse.messages.values import (
    Facility,
    Side,
    Status,
    Token,
    check_number,
    check_positive,
    in_paris,
    round_half_up,
)
from coulisse.plugins.base import API_VERSION, Plugin, hookimpl
from coulisse.plugins.checks import OrderCheck, Proposal, ProposedLeg, Refusal, View
from coulisse.plugins.extension import Extension
from coulisse.plugins.tasks import Bus, Task, Venue
from coulisse.products.plugin import ProductPlugin
from coulisse.products.sheet import ProductSettings
from coulisse.rules.calendar import Calendar, monthly_lifetime
from coulisse.rules.contract import ContractClass
from coulisse.rules.exercise import Evidence, ExerciseRule, FinalPrice, Fixing
from coulisse.rules.expiry import ExpiryRule, Lifetime, Session
from coulisse.rules.limits import Band, LimitRule, LimitTable, SpikingRule, Tick
from coulisse.rules.provenance import Figure, Provenance
from coulisse.rules.series import Ladder, SeriesRule

__all__ = [
    "API_VERSION",
    "Band",
    "Bus",
    "Calendar",
    "CashDividend",
    "ConfigError",
    "ContractClass",
    "CoulisseError",
    "Evidence",
    "ExerciseRule",
    "Expiry",
    "ExpiryRule",
    "Extension",
    "Facility",
    "Figure",
    "FinalPrice",
    "Fixing",
    "Instrument",
    "InvalidMessage",
    "Ladder",
    "Lifetime",
    "LimitRule",
    "LimitTable",
    "OrderCheck",
    "Plugin",
    "ProductPlugin",
    "ProductSettings",
    "Proposal",
    "ProposedLeg",
    "Provenance",
    "Reason",
    "Refusal",
    "SeriesRule",
    "Session",
    "Settings",
    "Side",
    "SpikingRule",
    "Status",
    "Task",
    "Tick",
    "Token",
    "Venue",
    "View",
    "check_number",
    "check_positive",
    "encode",
    "events",
    "hookimpl",
    "in_paris",
    "inputs",
    "monthly_lifetime",
    "nearest",
    "outbound",
    "parse_instrument",
    "queries",
    "read_secret",
    "round_half_up",
]
