"""Picovoice's coffee orders: in kitchen noise, and said in the ways that people really speak."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.commands.material import Material, across_a_room, at_pace, mixed, percent
from benchmarks.tasks import finals_of, print_table
from overdin import Final, Grammar, Recognizer
from overdin.units import SAMPLE_RATE, Floats, Seconds

FAINT_NOISE = 30
"""The SNR of the conditions that are about something other than noise."""

LIKE_SOUNDING = {
    "coffee": "toffee", "sixteen": "sixty", "twenty": "plenty", "light": "white", "dark": "park",
    "roast": "toast", "shot": "shop", "milk": "silk", "cream": "dream", "small": "tall",
    "double": "bubble", "triple": "ripple", "single": "simple", "house": "mouse", "drip": "trip",
    "brown": "round", "skim": "slim", "soy": "toy", "eight": "eighty", "large": "barge",
}  # fmt: skip


class Order(NamedTuple):
    """One that was right in faint noise. Its words and times are that result's: model-labelled."""

    samples: Floats
    slots: set[str]
    final: Final

    def between(self, start: Seconds, end: Seconds) -> Floats:
        return self.samples[max(0, round(start * SAMPLE_RATE)) : round(end * SAMPLE_RATE)]


def matches(recognizer: Recognizer, samples: Floats) -> list[Final]:
    return [final for final in finals_of(recognizer, samples, SAMPLE_RATE) if final.matched]


def is_right(finals: Sequence[Final], slots: set[str]) -> bool:
    """The first match must have every labelled slot."""
    return bool(finals) and slots <= set(finals[0].tags)


def in_kitchen_noise(material: Material) -> None:
    recognizer = material.recognizer(Grammar.from_file(material.data / "commands/orders.gram"))
    rows = []
    for snr in 24, 12, 6:
        right = [
            is_right(
                matches(recognizer, mixed(samples, material.kitchen, snr, seed)),
                set(facts["slots"].values()),
            )
            for seed, (samples, facts) in enumerate(material.takes("orders"))
        ]
        rows.append([f"{snr} dB", percent(right)])
    print_table(["Kitchen noise", "Orders right"], rows)


def rescoring_time(material: Material) -> None:
    """The CPU time that rescoring adds to orders that take about three seconds to say."""
    grammar, model = Grammar.from_file(material.data / "commands/orders.gram"), material.model
    assert model.second_pass
    without = model._replace(second_pass=model.second_pass._replace(rescoring=None))
    recognizers, added = [Recognizer(grammar, model=one) for one in (without, model)], []
    for seed, (samples, _) in enumerate(material.takes("orders")):
        noisy, seconds = mixed(samples, material.kitchen, 12, seed), []
        for recognizer in recognizers:
            began = time.process_time()
            finals = matches(recognizer, noisy)
            seconds.append(time.process_time() - began)
        if finals and 2.5 < finals[0].words[-1].end - finals[0].words[0].start < 3.5:
            added.append(1000 * (seconds[1] - seconds[0]))
    print(f"Rescoring adds {np.median(added):.0f} ms, the median of {len(added)} orders\n")


class Variations:
    def __init__(self, material: Material) -> None:
        self._material = material
        grammar = Grammar.from_file(material.data / "commands/orders.gram")
        self._recognizer, self._orders = material.recognizer(grammar), []
        for samples, facts in material.takes("orders"):
            slots = set(facts["slots"].values())
            if is_right(finals := self._hear(samples), slots):
                self._orders.append(Order(samples, slots, finals[0]))

    def report(self) -> None:
        rows = [
            ["Right across a room with 0.6 s of decay", self._kept(self._in_a_room)],
            ["Right at 1.6 times the pace", self._kept(lambda order: at_pace(order.samples, 1.6))],
            ['Right with a breath before "with"', self._kept(self._with_a_breath)],
            ["Right with a second's pause after two words", self._kept(self._hesitating)],
            *self._beside_a_bystander(),
            ["Both right, of two orders 0.4 s apart", percent([*self._in_pairs()])],
            ["Accepted for an order with another word", percent([*self._near_misses()])],
            ["Accepted for an order with a like-sounding word", percent([*self._alike()])],
            ['Accepted for an order that stops before "with"', percent([*self._cut_short()])],
        ]
        print_table(["Altered orders", "Share"], rows)

    def _hear(
        self, samples: Floats, recognizer: Recognizer | None = None, snr: float = FAINT_NOISE
    ) -> list[Final]:
        noisy = mixed(samples, self._material.kitchen, snr, len(samples))
        return matches(recognizer or self._recognizer, noisy)

    def _kept(self, change: Callable[[Order], Floats | None]) -> str:
        changed = [(change(order), order.slots) for order in self._orders]
        return percent([is_right(self._hear(x), slots) for x, slots in changed if x is not None])

    def _in_a_room(self, order: Order) -> Floats:
        return across_a_room(order.samples, 0.6, len(order.samples))

    def _with_a_breath(self, order: Order) -> Floats | None:
        for word in order.final.words:
            if word.word == "with":
                breath = np.zeros(SAMPLE_RATE // 2, np.float32)
                return np.insert(order.samples, round(word.start * SAMPLE_RATE), breath)
        return None

    def _hesitating(self, order: Order) -> Floats:
        place = round(order.final.words[1].end * SAMPLE_RATE)
        return np.insert(order.samples, place, np.zeros(SAMPLE_RATE, np.float32))

    def _beside_a_bystander(self) -> list[list[str]]:
        talk = np.concatenate([take.samples for take in self._material.talk[:40]])
        kept, delays = [], []
        for seed, order in enumerate(self._orders):
            longer = np.pad(order.samples, (0, 3 * SAMPLE_RATE))
            finals = self._hear(mixed(longer, talk, 15 + seed % 6, seed))
            kept.append(is_right(finals, order.slots))
            delays += [finals[0].time - order.final.time] * kept[-1] if finals else []
        later = "{:.2f} s; {:.2f} s".format(*np.percentile(delays or [np.nan], [50, 90]))
        return [
            ["Right with another voice 15-20 dB down", percent(kept)],
            ["Its final is later by: the median; the 90th percentile", later],
        ]

    def _in_pairs(self) -> Iterator[bool]:
        for first, second in zip(self._orders[::2], self._orders[1::2], strict=False):
            parts = [
                first.between(0, first.final.words[-1].end + 0.2),
                second.between(second.final.words[0].start - 0.2, len(second.samples)),
            ]
            finals = self._hear(np.concatenate([part / np.abs(part).max() for part in parts]))
            yield is_right(finals, first.slots) and is_right(finals[1:], second.slots)

    def _near_misses(self) -> Iterator[bool]:
        """One word of a slot gives way to another that some slot has."""
        rng = np.random.default_rng(0)
        in_slots = sorted(
            {w for o in self._orders for s in o.slots for w in s.split() if len(w) > 2}
        )
        for order in self._orders:
            words = order.final.text.split()
            place = rng.choice([k for k, word in enumerate(words) if word in in_slots])
            words[place] = rng.choice([word for word in in_slots if word != words[place]])
            yield self._accepts(order, " ".join(words))

    def _alike(self) -> Iterator[bool]:
        rng = np.random.default_rng(0)
        for order in self._orders:
            words = order.final.text.split()
            if places := [k for k, word in enumerate(words) if word in LIKE_SOUNDING]:
                place = rng.choice(places)
                words[place] = LIKE_SOUNDING[words[place]]
                yield self._accepts(order, " ".join(words), snr=10)

    def _cut_short(self) -> Iterator[bool]:
        for order in self._orders:
            beginning, goes_on, _ = order.final.text.partition(" with ")
            if goes_on:
                yield self._accepts(order, beginning)

    def _accepts(self, order: Order, phrase: str, snr: float = FAINT_NOISE) -> bool:
        recognizer = self._material.recognizer(Grammar.from_phrases([phrase]))
        return bool(self._hear(order.samples, recognizer, snr))
