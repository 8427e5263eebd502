"""Which entries of a model's new revision are which of the old one.

Names count first, among the children of parents that are matched. Then come shapes there, and last
both across the whole tree, for what has moved to another assembly. Of several, the nearest match.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy  # loads `optimize` at first use, which most runs never reach
from scipy.spatial.distance import cdist

from ..arrays import TINY, Floats
from .tree import GROUP, PART, Entry, model_matrices

_VERSION = re.compile(r"[ _.-]*(?<![a-z])(v|rev|ver)[ _.]?\d+", re.IGNORECASE)  # as in "Lid v12"
_MOST_PAIRS = 4_000_000  # whose costs are weighed at once: 32 MB, and about a second


@dataclass(frozen=True, eq=False)
class _Side:
    """A revision."""

    entries: Sequence[Entry]
    children: list[list[int]]
    shapes: list[Hashable]  # of a group: those of all that it holds
    local: Floats  # (N, 12): each entry's matrix
    whole: Floats  # (N, 12): the same in the model
    taken: dict[int, int]  # an entry's match on the other side

    def free(self, numbers: Iterable[int]) -> list[int]:
        return [number for number in numbers if number not in self.taken]


_Key: TypeAlias = Callable[[_Side, int], Hashable]  # Only entries with equal, true keys may match.


def _full_name(side: _Side, number: int) -> Hashable:
    entry = side.entries[number]
    return (entry.name or entry.instance) and (entry.name, entry.instance)


def _instance(side: _Side, number: int) -> Hashable:
    return side.entries[number].instance


def _name(side: _Side, number: int) -> Hashable:
    return side.entries[number].name


def _stem(side: _Side, number: int) -> Hashable:
    return _VERSION.sub("", side.entries[number].name).casefold()


def _shape(side: _Side, number: int) -> Hashable:
    return side.shapes[number]


def _name_and_shape(side: _Side, number: int) -> Hashable:
    return _name(side, number) and (_name(side, number), _shape(side, number))


def _nameless(side: _Side, number: int) -> Hashable:
    return not _full_name(side, number)


def matched(old: Sequence[Entry], new: Sequence[Entry]) -> dict[int, int]:
    """For each new entry that has one, its old entry."""
    matcher = _Matcher(_side(old), _side(new))
    matcher.run()
    return matcher.new.taken


class _Matcher:
    def __init__(self, old: _Side, new: _Side) -> None:
        self.old, self.new = old, new
        self._unnamed: deque[int] = deque()  # matched new entries whose children wait for a pass
        self._unshaped: deque[int] = deque()

    def run(self) -> None:
        self._take(0, 0)
        self._descend()
        for kinds in ((GROUP,), None):
            for key in (_name_and_shape, _name, _stem, _shape):
                self._pair(*self._leftovers(kinds), key, everywhere=True)
                self._descend()
        self._pair_bodies()
        sides = self.old, self.new
        lone = [[n for n, e in enumerate(s.entries) if e.kind == PART] for s in sides]
        if len(lone[0]) == len(lone[1]) == 1 and self.new.free(lone[1]):
            self._take(lone[0][0], lone[1][0])
            self._descend()

    def _descend(self) -> None:
        while self._unnamed or self._unshaped:
            by_name = bool(self._unnamed)
            parent = (self._unnamed or self._unshaped).popleft()
            olds, news = self.old.children[self.new.taken[parent]], self.new.children[parent]
            for key in (_full_name, _instance, _name, _stem) if by_name else (_shape, _nameless):
                self._pair(olds, news, key)
            if by_name:
                self._unshaped.append(parent)
            else:
                self._pair_groups(olds, news)

    def _take(self, old: int, new: int) -> None:
        self.old.taken[old], self.new.taken[new] = new, old
        if self.old.children[old] and self.new.children[new]:
            self._unnamed.append(new)

    def _leftovers(self, kinds: Sequence[str] | None) -> tuple[list[int], list[int]]:
        olds, news = (
            side.free(n for n, e in enumerate(side.entries) if kinds is None or e.kind in kinds)
            for side in (self.old, self.new)
        )
        return olds, news

    def _pair(
        self, olds: Iterable[int], news: Iterable[int], key: _Key, everywhere: bool = False
    ) -> None:
        alike: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for which, (side, numbers) in enumerate(((self.old, olds), (self.new, news))):
            for number in side.free(numbers):
                if value := key(side, number):
                    alike[side.entries[number].kind, value][which].append(number)
        for before, after in alike.values():
            if len(before) == len(after) == 1:
                self._take(before[0], after[0])
            elif before and after:
                self._pair_nearest(before, after, everywhere)

    def _pair_nearest(self, olds: list[int], news: list[int], everywhere: bool) -> None:
        """Those that have not changed at all keep each other, whatever that costs the rest."""
        then, now = (side.whole if everywhere else side.local for side in (self.old, self.new))
        standing = defaultdict(list)
        for old in sorted(olds, key=lambda old: (not self.old.entries[old].gone, -old)):
            standing[then[old].tobytes(), self.old.shapes[old]].append(old)
        for new in news:
            if same := standing.get((now[new].tobytes(), self.new.shapes[new])):
                self._take(same.pop(), new)
        olds, news = self.old.free(olds), self.new.free(news)
        if not olds or not news:
            return
        pairs: Iterable[tuple[int, int]] = ((k, k) for k in range(min(len(olds), len(news))))
        if len(olds) * len(news) <= _MOST_PAIRS:
            a, b = then[olds].reshape(-1, 3, 4), now[news].reshape(-1, 3, 4)
            apart = cdist(a[..., 3], b[..., 3], "sqeuclidean")
            turned = cdist(a[..., :3].reshape(-1, 9), b[..., :3].reshape(-1, 9), "sqeuclidean")
            numbers: dict[Hashable, int] = {}
            shapes = [
                [numbers.setdefault(side.shapes[n], len(numbers)) for n in own]
                for side, own in ((self.old, olds), (self.new, news))
            ]
            gone = np.array([self.old.entries[old].gone for old in olds])[:, None]
            # In the order of their weight: being gone, another shape, the distance, a turn.
            costs = 4 * gone + 2 * np.not_equal.outer(*shapes) + apart / (apart.max() + TINY)
            pairs = zip(*scipy.optimize.linear_sum_assignment(costs + 1e-6 * turned), strict=True)
        for row, column in pairs:
            self._take(olds[row], news[column])

    def _pair_groups(self, olds: Iterable[int], news: Iterable[int]) -> None:
        """An assembly with a new name and a new shape is known by most of its children's names."""
        then, now = (
            {
                number: Counter(side.entries[child].name for child in side.children[number])
                for number in side.free(numbers)
                if side.entries[number].kind == GROUP
            }
            for side, numbers in ((self.old, olds), (self.new, news))
        )
        for new, names in now.items():
            shares = {
                old: (names & then[old]).total() / max(1, names.total(), then[old].total())
                for old in self.old.free(then)
            }
            if shares and max(shares.values()) >= 0.5:
                self._take(max(shares, key=shares.__getitem__), new)

    def _pair_bodies(self) -> None:
        """A part that has come to hold several bodies lives on in the first, and the reverse."""
        for divided in (self.new, self.old):

            def key(side: _Side, number: int, divided: _Side = divided) -> Hashable:
                parent = side.entries[number].parent
                if side is not divided:
                    return _name(side, number)
                return (parent == 0 or parent not in side.taken) and _name(side, parent)

            self._pair(*self._leftovers((PART,)), key, everywhere=True)


def _side(entries: Sequence[Entry]) -> _Side:
    children: list[list[int]] = [[] for _ in entries]
    for number, entry in enumerate(entries[1:], 1):
        children[entry.parent].append(number)
    shapes: list[Hashable] = [entry.key for entry in entries]
    for number in reversed(range(len(entries))):
        held = [hash(shapes[n]) for n in children[number] if shapes[n] and not entries[n].gone]
        if entries[number].kind == GROUP and held:
            shapes[number] = hash(tuple(sorted(held)))
    matrices = np.array([entry.matrix for entry in entries]), model_matrices(entries)
    local, whole = (each[:, :3].reshape(-1, 12) + 0.0 for each in matrices)  # without -0.0
    return _Side(entries, children, shapes, local, whole, {})
