"""A few lines can describe more copies than the kernel could ever place."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ...errors import RtbError
from ...limits import MAX_MEMBERS, MAX_NESTING


def check_copies(
    usages: Iterable[tuple[Hashable, Hashable]], own: Mapping[Any, int] | None = None
) -> None:
    """Each usage places a member in an assembly. A copy counts once, or as its `own` members."""
    inside, placed, own = defaultdict(list), set(), own or {}
    for assembly, member in usages:
        inside[assembly].append(member)
        placed.add(member)
    level = dict.fromkeys(inside.keys() - placed, 1)
    members, reached = 0, set(level)
    for _ in range(MAX_NESTING + 1):
        members += sum(copies * own.get(each, 1) for each, copies in level.items())
        if members > MAX_MEMBERS:
            raise RtbError(f"its assembly has more than the limit of {MAX_MEMBERS:,} members")
        below: dict[Hashable, int] = defaultdict(int)
        for assembly, copies in level.items():
            for member in inside.get(assembly, ()):
                below[member] += copies
        level = below
        reached.update(level)
    if level or not reached >= inside.keys():
        raise RtbError(
            "its assembly contains itself, or is nested deeper than the limit of "
            f"{MAX_NESTING} levels"
        )
