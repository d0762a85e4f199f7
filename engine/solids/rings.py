"""Polygons as rings of vertex numbers, and how neighbours among them merge."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

Ring = tuple[int, ...]
Edge = tuple[int, int]


def edges_of(rings: Iterable[Ring]) -> Iterator[Edge]:
    for ring in rings:
        yield from zip(ring, ring[1:] + ring[:1], strict=True)


def patches(
    polygons: Sequence[Sequence[Ring]],
    may_join: Callable[[list[int], int], bool] = lambda patch, candidate: True,
) -> list[list[int]]:
    """Group polygons that share edges, growing each patch from its earliest polygon."""
    owner = {edge: index for index, rings in enumerate(polygons) for edge in edges_of(rings)}
    taken: set[int] = set()
    groups = []
    for seed in range(len(polygons)):
        if seed in taken:
            continue
        taken.add(seed)
        patch = [seed]
        for member in patch:
            for start, end in edges_of(polygons[member]):
                other = owner.get((end, start), seed)
                if other not in taken and may_join(patch, other):
                    taken.add(other)
                    patch.append(other)
        groups.append(patch)
    return groups


def rim(rings: Iterable[Ring]) -> list[Ring]:
    """The rings around the union of adjoining polygons. None visits a vertex twice."""
    edges = dict.fromkeys(edges_of(rings))
    onward = defaultdict(list)
    for start, end in edges:
        if (end, start) not in edges:
            onward[start].append(end)
    loops = []
    for first in list(onward):
        path, place = [first], {first: 0}
        while onward[path[-1]]:
            vertex = onward[path[-1]].pop()
            if vertex in place:
                loops.append(tuple(path[place[vertex] :]))
                while path[-1] != vertex:
                    del place[path.pop()]
            else:
                place[vertex] = len(path)
                path.append(vertex)
    return loops
