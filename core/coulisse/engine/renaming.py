"""A restart may find a class configured on another underlying. What was known of the old one follows it."""

from coulisse.engine.catalog import Catalog, shard_of
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.messages.events import UnderlyingMerged


def follow_configuration(ledger: Ledger, catalog: Catalog, prices: Prices) -> None:
    state = ledger.state
    for old in sorted(state.underlyings.keys() - catalog.classes_on.keys()):
        if (symbol := catalog.find_underlying(old)) is not None:  # the class that stood for itself has moved
            ledger.record(UnderlyingMerged(symbol=symbol, old=old))
            prices.resume_spot(symbol)
        elif any(each.applied is None for each in state.underlyings[old].actions.values()):
            text = f"No enabled class is on {old}, so its corporate actions will not take effect."
            ledger.alert("underlying_gone", old, text)
    if ledger.shards > 1:
        for key in sorted(state.months):
            symbol = catalog.find_underlying(key[:-7])
            owner = ledger.shard if symbol is None else shard_of(symbol, ledger.shards)
            if owner != ledger.shard and state.months[key].held_series():
                text = f"{key} has positions here, but its underlying now belongs to shard {owner}."
                ledger.alert("underlying_gone", key, text)
