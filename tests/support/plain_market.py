"""The rules of `market` in docs/economy.md, on a plain list that is walked for every decision."""

import math

from pe_router.economy.terms import MAX_MONEY, UNIT
from pe_router.queues import Discipline
from pe_router.queues.control_law import WorkingTarget


class Waiting:
    def __init__(self, packet, by_cost, exchange_rate):
        self.packet, self.size, self.account = packet, packet.size, packet.profile.account
        self.origin = packet.arrival - packet.delay - packet.propagation
        self.factor = packet.bid_percent / 100 if packet.trades else 0.0
        self.by_window = packet.window_based and not by_cost
        self.first_fiat, self.rate = packet.fiat, exchange_rate * packet.pays_fiat
        self.paid_for_room = 0.0
        self.deadline = packet.deadline
        if packet.exponent > 1 and packet.delay_cost * packet.deadline > packet.max_value * 1e6:
            self.deadline = int(packet.max_value * 1e6 / packet.delay_cost)
        self.margin = self.value(self.deadline) / max(self.deadline, 1)

    def value(self, delay):
        return self.packet.value(delay) if delay <= self.deadline else 0.0

    def worth(self):
        return self.packet.budget + (self.packet.fiat - self.first_fiat) * self.rate

    def pace(self, delay):
        return (self.value(delay) + self.worth()) / max(delay, 1) if self.by_window else 0.0

    def slope(self, delay):
        packet = self.packet
        if packet.linear and self.by_window:
            return max(packet.max_value + self.worth(), 0.0) / max(delay, 1)
        if packet.hard_deadline:
            return 0.0
        used = min(packet.delay_cost * delay / 1e6 / packet.max_value, 1.0)
        return packet.exponent * used ** (packet.exponent - 1) * packet.delay_cost / 1e6

    def price(self, delay, in_time):
        late = delay - self.deadline
        rescue = self.value(self.deadline) / late if late > 0 else 0.0
        price = self.slope(delay)
        if not self.packet.linear:
            price = max(rescue + self.slope(min(delay, self.deadline)) + self.pace(delay), 0.0)
        return max(price, rescue, self.margin) if in_time else price

    def cost(self, delay, loss):
        if not self.factor:
            return 0.0
        cost = self.slope(delay) * loss
        if not self.packet.linear:
            cost = max(self.value(delay) - self.value(delay + loss) + self.pace(delay) * loss, 0.0)
        return max(cost, self.value(delay) if delay + loss > self.deadline else self.margin * loss)


class PlainMarket(Discipline):
    """Set `bank` before use. It keeps its own books of what the router takes."""

    def __init__(self, settings):
        super().__init__(settings)
        self.keys = {"price_by_cost": True, "charge": True, "trade_on_arrival": True}
        self.keys |= {"compensation": 0.0, **settings.parameters}
        self.target = WorkingTarget(self.keys["target"], self.keys["interval"])
        self.queue, self.evictor, self.idle_since = [], None, None
        self.fees = self.treasury = self.trades = self.fiat_paid = self.busy_until = 0
        self.above, self.dropping, self.next_signal, self.count, self.last_count = (
            None,
            False,
            0,
            0,
            0,
        )

    def funds(self, one):
        if one.packet.pays_fiat:
            return one.packet.fiat
        credit = one.account.credit if one.account else MAX_MONEY
        return max(min(one.packet.budget - self.bank.rules.min_budget, credit, MAX_MONEY), 0)

    def means(self, one):
        if not one.packet.trades:
            return 0.0
        return self.funds(one) * (one.rate or 1.0) if self.keys["charge"] else MAX_MONEY

    def give(self, one, amount):
        one.packet.price = amount
        if one.packet.pays_fiat:
            one.packet.fiat += amount
            self.treasury -= amount
            return
        one.packet.budget += amount
        self.fees -= amount
        if one.account:
            one.account.pay(-amount)

    def take(self, one, amount):
        taken = math.ceil(min(amount / (one.rate or 1.0), self.funds(one)))
        self.give(one, -taken)
        self.fiat_paid += taken * one.packet.pays_fiat
        return taken

    def charge(self, one, amount):
        amount = min(amount, self.means(one))
        if self.keys["charge"] and amount > 0:
            self.take(one, amount)
        return amount

    def waiting(self, packet):
        new = Waiting(packet, self.keys["price_by_cost"], self.bank.rules.exchange_rate)
        if self.evictor and self.evictor.packet is packet:
            new.paid_for_room = self.evictor.paid_for_room
        self.evictor = None
        return new

    def enqueue(self, packet, now):
        if self.idle_since is not None:
            self.target.idled(self.idle_since, now)
        self.idle_since, new = None, self.waiting(packet)
        self.queue.append(new)
        if packet.pays_fiat:
            treasury = self.bank.read()["treasury"] + self.treasury
            gift = min(max(treasury // len(self.queue), UNIT), treasury)
            packet.fiat, self.treasury = packet.fiat + gift, self.treasury - gift
        if self.keys["trade_on_arrival"] and new.factor:
            self.bid(new, max(now, self.busy_until))

    def time(self, size):
        return int(size * self.ns_per_byte + 0.5)

    def bid(self, new, start):
        loss, finish = self.time(new.size), start + self.time(sum(one.size for one in self.queue))
        in_time = start + loss - new.origin <= new.deadline
        for front in reversed(range(len(self.queue) - 1 if in_time or new.packet.linear else 0)):
            old, delay = self.queue[front], finish - new.origin
            if old.packet.flow == new.packet.flow:
                if new.packet.linear and old.packet.linear:
                    rank, limit = (
                        new.slope(delay) / new.size,
                        old.slope(delay) * old.factor / old.size,
                    )
                    if rank * new.factor > limit:
                        new.factor = limit / rank
                return
            gain = self.time(old.size)
            bid = min(new.price(delay, in_time) * gain * new.factor, self.means(new))
            ask = min(old.cost(finish - loss - old.origin, loss) * old.factor, self.means(old))
            if bid <= ask * (1 + 1e-9):
                self.charge(old, bid)
                return
            self.queue[front : front + 2] = new, old
            if self.keys["charge"] and old.packet.trades:
                share = int(self.take(new, ask) * self.keys["compensation"])
                self.give(old, share * (old.packet.pays_fiat == new.packet.pays_fiat))
                self.trades += 1
            finish -= gain

    def room(self, one, now):
        if not one.packet.trades or one.value(now - one.origin) <= 0:
            return 0.0
        return min(one.packet.max_value, self.means(one) + one.paid_for_room) / one.size

    def loser(self, now, *arrival):
        by_value = min(self.queue, key=lambda one: (self.room(one, now), one.packet.congested))
        loser = min([*arrival, by_value], key=lambda one: self.room(one, now))
        price = self.room(loser, now)
        for one in [*self.queue, *arrival] if self.keys["charge"] else []:
            tied = one.packet.max_value * loser.size == loser.packet.max_value * one.size
            due = price * one.size - one.paid_for_room
            if due > 0 and not tied and one.packet.flow != loser.packet.flow:
                one.paid_for_room += self.charge(one, due)
        return loser

    def evict(self, arriving, now):
        if not arriving.trades:
            return arriving
        if arriving.profile.account and not arriving.pays_fiat:
            arriving.profile.account.accrue(now)
        new = self.waiting(arriving)
        loser = self.loser(now, new)
        if loser is not new:
            self.evictor = new
            self.queue.remove(loser)
        return loser.packet

    def is_longer_than(self, time):
        size = sum(one.size for one in self.queue)
        return size - self.queue[0].size > 1500 and size * self.ns_per_byte >= time

    def signal_is_due(self, now):
        interval = self.keys["interval"]
        if not self.is_longer_than(self.target.time):
            self.above, self.dropping = None, False
            return False
        self.above = now + interval if self.above is None else self.above
        if now < self.above or (self.dropping and now < self.next_signal):
            return False
        self.count += 1
        if not self.dropping:
            more, recent = self.count - 1 - self.last_count, now - self.next_signal < 16 * interval
            self.count = self.last_count = more if more > 1 and recent else 1
            self.next_signal, self.dropping = now, True
        self.next_signal += interval / self.count**0.5
        return True

    def lose(self, loser):
        self.queue.remove(loser)
        self.drop(loser.packet)

    def dequeue(self, now):
        overloaded = self.dropping and now - self.above >= 10 * self.keys["interval"]
        while overloaded and self.is_longer_than(3 * self.target.time):
            self.lose(self.loser(now))
        while self.signal_is_due(now):
            self.target.signalled(now)
            loser = self.loser(now)
            if (loser is self.queue[0] or not loser.packet.congested) and loser.packet.mark():
                break
            self.lose(loser)
        packet = self.queue.pop(0).packet
        self.busy_until = now + int(packet.size * self.ns_per_byte)
        return packet

    def served(self, packet, now):
        if not self.queue:
            self.idle_since = now
