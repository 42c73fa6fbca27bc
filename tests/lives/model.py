"""What is owed in a small market, worked out plainly. It shares no code with gridsettle.

The market has one price and hourly periods. Each fact lasts half a day, a slot, and is in whole MW and whole
euros. A fact's key is its table, its name and its slot; a meter row has no slot.
"""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

DAYS = ("2025-06-30", "2025-07-01", "2025-07-02")
METERS, BRPS, PROVIDER = ("m1", "m2", "m3"), ("alder", "birch", "cedar"), "pine"
HOURS = 12


def slots_of(day):
    return (2 * day, 2 * day + 1)


def days_of(keys):
    return {day for _, _, slot in keys for day in (range(len(DAYS)) if slot is None else [slot // 2])}


@dataclass
class Books:
    """All that a store ought to know. A backup is a copy of it."""

    fee: int
    monthly_fee: int
    facts: dict = field(default_factory=dict)
    estimates: dict = field(default_factory=dict)
    read: dict = field(default_factory=dict)  # by file, the edition that was last read
    given: dict = field(default_factory=dict)  # by file, the keys that it has given
    vanished: dict = field(default_factory=dict)  # by key, its file
    closed: set = field(default_factory=set)
    purged: set = field(default_factory=set)
    to_invoice: dict = field(default_factory=dict)  # by day, what was owed when it was closed
    clearings: dict = field(default_factory=dict)  # by day, what each BRP was paid
    documents: int = 0

    def take(self, name, edition, rows):
        """A file without versions."""
        slots = [slot for _, _, slot in rows]
        for key in self.given.get(name, set()) - rows.keys():
            if key[2] is None or min(slots) <= key[2] <= max(slots):
                self.vanished[key] = name
        for key in rows:
            self.vanished.pop(key, None)
        self.facts |= rows
        self.given[name] = self.given.get(name, set()) | rows.keys()
        self.read[name] = edition

    def let_pass(self, keys):
        for key in keys:
            self.given[self.vanished.pop(key)].remove(key)

    def withdraw(self, keys):
        self.let_pass(keys)
        for key in keys:
            del self.facts[key]

    def estimate(self, day):
        for slot in slots_of(day) if day not in self.purged else ():
            for meter in self._holders():
                earlier = [slot - 2 * back for back in range(1, day + 1) if day - back not in self.purged]
                like = [self.facts[key] for at in earlier if (key := ("readings", meter, at)) in self.facts]
                if like and self._reading(meter, slot) is None:
                    self.estimates[meter, slot] = like[0]

    def is_complete(self, day):
        """As far as the facts that were taken can tell."""
        holders = self._holders()
        return all(
            self._price(slot) is not None and (self._reading(meter, slot) is None) != (meter in holders)
            for slot in slots_of(day)
            for meter in METERS
        )

    def owed(self, day):
        """In cents, by party."""
        cents = Counter()
        for slot, brp, short_mw, _ in self._records(day):
            cents[brp] += (short_mw * self._price(slot) + abs(short_mw) * self.fee) * HOURS * 100
        for slot in slots_of(day):
            mw, price = self.facts.get(("activations", "bid", slot), (0, 0))
            cents[PROVIDER] -= mw * price * HOURS * 100
        return {party: amount for party, amount in cents.items() if amount}

    def monthly_fees(self):
        months = {(brp, DAYS[day][:7]) for day in range(len(DAYS)) for _, brp, _, _ in self._records(day)}
        return {key: self.monthly_fee * 100 for key in months if self.monthly_fee}

    def clear(self, day):
        """To a balance of 0. Once a later day is cleared, only the shares can change."""
        paid = sum(self.clearings.get(day, {}).values())
        if day >= max(self.clearings, default=0):
            earlier = sum(sum(shares.values()) for other, shares in self.clearings.items() if other < day)
            paid = sum(sum(self.owed(each).values()) for each in range(day + 1)) - earlier
        self._share(day, paid)

    def close(self, day):
        self.closed.add(day)
        shares, volumes = self.clearings.get(day, {}), self.volumes(day)
        if any(share and not volumes[brp] for brp, share in shares.items()):
            self._share(day, sum(shares.values()))

    def volumes(self, day):
        volumes = Counter()
        for _, brp, _, metered_mw in self._records(day):
            volumes[brp] += metered_mw
        return +volumes

    def _share(self, day, cents):
        volumes = self.volumes(day)
        self.clearings[day] = {brp: Fraction(cents * mw, volumes.total()) for brp, mw in volumes.items()}

    def _records(self, day):
        """Slot, BRP, MW short and MW metered."""
        for slot in (slot for slot in slots_of(day) if self._price(slot) is not None):
            for brp in BRPS:
                own = [meter for meter, holder in self._holders().items() if holder == brp]
                trades = [
                    mw
                    for (table, name, at), mw in self.facts.items()
                    if (table, name[0], at) == ("schedules", brp, slot)
                ]
                if own or trades:
                    metered = sum(self._reading(meter, slot) or 0 for meter in own)
                    yield slot, brp, metered - sum(trades), metered

    def _holders(self):
        return {name: brp for (table, name, _), brp in self.facts.items() if table == "meters"}

    def _reading(self, meter, slot):
        return self.facts.get(("readings", meter, slot), self.estimates.get((meter, slot)))

    def _price(self, slot):
        if activation := self.facts.get(("activations", "bid", slot)):
            return activation[1]
        return self.facts.get(("market_data", "day_ahead_price", slot))
