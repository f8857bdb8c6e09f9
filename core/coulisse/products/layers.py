"""A class's terms are layers laid over each other; the top one with a key gives its value and provenance."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from msgspec import Struct, structs

from coulisse.errors import ConfigError, nearest
from coulisse.products.sheet import Source
from coulisse.products.terms import RIVALS, Cited, ClassTerms, Terms
from coulisse.rules.provenance import Provenance, combined

_NOT_FIGURES = ("source", "status", "source_of", "unset", "like")
_FIGURES = tuple(key for key in ClassTerms.__struct_fields__ if key not in _NOT_FIGURES)
_RULE_FIGURES = tuple(key for key in Terms.__struct_fields__ if key not in _NOT_FIGURES)


def unknown(what: str, word: str, where: str, choices: Iterable[str]) -> ConfigError:
    hint = nearest(word, choices)
    advice = f"the nearest valid one is `{hint}`" if hint else "this plugin has none"
    return ConfigError(f"`{where}`: unknown {what} `{word}`; {advice}")


class Author(Struct, frozen=True):
    """Who wrote some figures: a product file, with its sources, or the configuration."""

    name: str
    sources: Mapping[str, Source] = {}

    def cite(self, source: str | None, cited: Cited | None = None, since: date | None = None) -> Provenance:
        status = cited.status if cited else None
        if known := self.sources.get(source or ""):
            return Provenance(known.text, status or known.status, since or known.since)
        return Provenance(source or self.name, status or "assumed", since)

    def within(self, outer: Provenance, cited: Cited) -> Provenance:
        """The provenance of a row or cell, which is its table's unless it has its own."""
        if cited.source is None:
            return structs.replace(outer, status=cited.status or outer.status)
        own = self.cite(cited.source, cited)
        return structs.replace(own, since=own.since or outer.since, setting=outer.setting)


CONFIGURATION = Author("the configuration")


class Layer(Struct, frozen=True):
    """The keys that one table sets."""

    values: Mapping[str, Any]
    terms: Terms
    author: Author
    where: str
    """The table's dotted key."""
    since: date | None = None
    borrowed: Provenance | None = None
    """Set where the layer was written for other classes, and is only taken to hold for this one."""

    def provenance(self, key: str) -> Provenance:
        if key in self.terms.source_of:
            own = self.author.cite(self.terms.source_of[key], since=self.since)
        else:
            own = self.author.cite(self.terms.source, self.terms, self.since)
        return combined(own, self.borrowed) if self.borrowed else own


def layer_of(terms: Terms, author: Author, where: str, since: date | None = None) -> Layer:
    values = {key: value for key in _FIGURES if (value := getattr(terms, key, None)) is not None}
    for key in terms.unset:
        if key not in _RULE_FIGURES:
            raise unknown("key", key, f"{where}.unset", _RULE_FIGURES)
    for key in terms.source_of:
        if key != "like" and key not in _FIGURES:
            raise unknown("key", key, f"{where}.source_of", _FIGURES)
    for rivals in RIVALS:
        if len(both := [key for key in rivals if key in values]) > 1:
            raise ConfigError(f"`{where}`: give `{both[0]}` or `{both[1]}`, not both")
    return Layer(values, terms, author, where, since)


class Resolved:
    """A class's terms on one day. `where` is the class's table in the configuration."""

    def __init__(self, layers: Iterable[Layer], day: date, where: str) -> None:
        self.day = day
        self.where = where
        self._tops: dict[str, Layer] = {}
        self._notices: dict[str, str] = {}
        for layer in layers:
            if layer.since is None or layer.since <= day:
                self._lay(layer)
        self.terms = ClassTerms(**{key: layer.values[key] for key, layer in self._tops.items()})

    def provenance(self, *keys: str) -> Provenance:
        """Of those keys that are set, together; the first is the main one."""
        parts = [
            structs.replace(self._tops[key].provenance(key), setting=self.setting(key))
            for key in keys
            if key in self._tops
        ]
        return combined(*parts)

    def setting(self, key: str) -> str:
        """The dotted key that changes this term: a configured notice's, which outranks the class's own."""
        return f"{self._notices.get(key, self.where)}.{key}"

    def author(self, key: str) -> Author:
        return self._tops[key].author

    def _lay(self, layer: Layer) -> None:
        if layer.since is not None and layer.author is CONFIGURATION:
            self._notices |= dict.fromkeys((*layer.terms.unset, *layer.values), layer.where)
        for key in layer.terms.unset:
            self._tops.pop(key, None)
        for key in layer.values:
            if self._repeats_published(layer, key):
                continue
            for rival in next((rivals for rivals in RIVALS if key in rivals), ()):
                self._tops.pop(rival, None)
            self._tops[key] = layer

    def _repeats_published(self, layer: Layer, key: str) -> bool:
        """A setting that cites nothing and says what the exchange says leaves the figure the exchange's."""
        below = self._tops.get(key)
        if below is None or layer.author is not CONFIGURATION or layer.terms.source or layer.terms.status:
            return False
        return below.values[key] == layer.values[key] and below.provenance(key).status == "published"
