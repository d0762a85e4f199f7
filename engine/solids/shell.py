"""The closed shell over a plan: roofs, a wall wherever the height steps, and a level floor.

Every point of the plan carries a column of vertices, one for each height that meets there. Walls
take in each vertex of a column that they pass, so the shell is closed by construction.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from engine.model.building import Face
from engine.solids.linework import TICKS_PER_METRE
from engine.solids.plan import OPEN_AIR, Notch, Plan, borders_of
from engine.solids.rings import Edge, Ring, edges_of, patches, rim

# All in ticks.
SAME_HEIGHT = 28  # square to the roof; validators allow a face 0.01 units, which may be feet
STRAIGHT = 5
LOWEST_WALL = 1000


class Shell(NamedTuple):
    vertices: np.ndarray  # metres
    faces: tuple[Face, ...]


class Wall(NamedTuple):
    foot: Edge  # points of the plan, with the higher roof on the left
    ring: Ring


class ShellBuilder:
    """Raises one plan. `ground` is in metres; the floor sinks if a roof comes too close to it."""

    def __init__(self, plan: Plan, ground: float) -> None:
        self._points: list[list[float]] = plan.points.tolist()
        self._planes: list[list[float]] = plan.planes.tolist()
        self._vertices: list[tuple[float, float, float]] = []
        self._columns: dict[int, list[int]] = {}  # point -> its vertices, from the lowest
        self._vertex_of: dict[int, dict[int, int]] = {}  # point -> plane -> vertex
        self._crossings: dict[Edge, int] = {}  # where two roofs swap order along an edge
        self._plan = plan
        self._left = borders_of(plan)
        self._steps = [edge for edge, plane in self._left.items() if plane > self._right_of(edge)]
        self._raise_columns(ground * TICKS_PER_METRE)
        self._walls = [wall for edge in self._steps for wall in self._walls_along(edge)]

    def notches(self, radius: float, may_cut: bool) -> list[Notch]:
        """A patch for each corner in which four walls meet, which no manifold shell can have.

        The lowest roof takes the corner, unless it is too steep to be carried on. With `may_cut`,
        the open air counts as the lowest.
        """
        edges = Counter(edges_of(wall.ring for wall in self._walls))
        shared = {start for (start, _), count in edges.items() if count > 1}
        notches = []
        for point, column in self._columns.items():
            if not shared.isdisjoint(column):
                _, _, lowest = min(
                    (self._leeway[plane] > 3 * SAME_HEIGHT, vertex, plane)
                    for plane, vertex in self._vertex_of[point].items()
                    if may_cut or plane != OPEN_AIR
                )
                square = shapely.Point(self._points[point]).buffer(radius, quad_segs=1)
                notches.append(Notch(square, lowest))
        return notches

    def shell(self) -> Shell:
        faces = self._without_idle_vertices([*self._roofs(), *self._merged_walls(), self._floor()])
        used = sorted({vertex for face in faces for ring in face.rings for vertex in ring})
        number = {vertex: index for index, vertex in enumerate(used)}
        return Shell(
            np.array(self._vertices)[used] / TICKS_PER_METRE,
            tuple(
                Face(face.kind, tuple(tuple(number[v] for v in ring) for ring in face.rings))
                for face in faces
            ),
        )

    def _right_of(self, edge: Edge) -> int:
        return self._left.get((edge[1], edge[0]), OPEN_AIR)

    def _height(self, plane: int, point: int) -> float:
        (level, per_x, per_y), (x, y) = self._planes[plane], self._points[point]
        return level + per_x * x + per_y * y

    def _raise_columns(self, ground: float) -> None:
        meeting: dict[int, set[int]] = defaultdict(set)
        for edge in self._steps:
            for point in edge:
                meeting[point].update((self._left[edge], self._right_of(edge)))
        lowest_roof = min(
            self._height(plane, point)
            for point, planes in meeting.items()
            for plane in planes - {OPEN_AIR}
        )
        self._planes.append([min(ground, lowest_roof - LOWEST_WALL), 0, 0])  # at index OPEN_AIR
        self._leeway = [SAME_HEIGHT * math.hypot(1, *slopes) for _, *slopes in self._planes]
        for point, planes in meeting.items():
            self._raise_column(point, planes)

    def _raise_column(self, point: int, planes: set[int]) -> None:
        """Steep planes, whose height is least sure, come last and join the others."""
        level_of: dict[int, int] = {}
        for plane in sorted(planes, key=lambda plane: (self._leeway[plane], plane)):
            height = round(self._height(plane, point))
            near = [z for z in level_of.values() if abs(z - height) < self._leeway[plane]]
            level_of[plane] = min(near, key=lambda z: abs(z - height), default=height)
        levels, first = sorted(set(level_of.values())), len(self._vertices)
        x, y = self._points[point]
        self._vertices += [(x, y, z) for z in levels]
        self._columns[point] = list(range(first, first + len(levels)))
        self._vertex_of[point] = {p: first + levels.index(z) for p, z in level_of.items()}

    def _walls_along(self, edge: Edge) -> list[Wall]:
        sides = left, right = self._left[edge], self._right_of(edge)
        at_start, at_end = (
            self._vertices[self._vertex_of[point][left]][2]
            - self._vertices[self._vertex_of[point][right]][2]
            for point in edge
        )
        stretches = [edge]
        if at_start * at_end < 0:
            middle = self._cross(edge, at_start / (at_start - at_end), sides)
            stretches = [(edge[0], middle), (middle, edge[1])]
        walls = (self._wall(start, end, left, right) for start, end in stretches)
        return [wall for wall in walls if len(wall.ring) > 2]

    def _cross(self, edge: Edge, share: float, planes: tuple[int, int]) -> int:
        start, end = (self._points[point] for point in edge)
        point = len(self._points)
        self._points.append([round(a + share * (b - a)) for a, b in zip(start, end, strict=True)])
        flatter = min(planes, key=self._leeway.__getitem__)
        self._raise_column(point, {flatter})
        self._vertex_of[point] = dict.fromkeys(planes, self._vertex_of[point][flatter])
        self._crossings[edge] = self._crossings[edge[1], edge[0]] = point
        return point

    def _wall(self, start: int, end: int, left: int, right: int) -> Wall:
        # The vertices of a column are numbered upwards.
        at_start, at_end = self._vertex_of[start], self._vertex_of[end]
        if at_start[left] < at_start[right] or at_end[left] < at_end[right]:
            return self._wall(end, start, right, left)
        up = range(at_end[right], at_end[left] + 1)
        down = range(at_start[left], at_start[right] - 1, -1)
        return Wall((start, end), (*up, *down))

    def _roofs(self) -> list[Face]:
        cells, plane_of = self._plan.cells, self._plan.plane_of_cell
        roofs = []
        for patch in patches(cells, lambda patch, cell: plane_of[cell] == plane_of[patch[0]]):
            rings = rim(ring for cell in patch for ring in cells[cell])
            roofs.append(Face("roof", self._lifted(rings, plane_of[patch[0]])))
        return roofs

    def _floor(self) -> Face:
        rings = rim(ring for cell in self._plan.cells for ring in cell)
        return Face("ground", self._lifted([ring[::-1] for ring in rings], OPEN_AIR))

    def _lifted(self, rings: list[Ring], plane: int) -> tuple[Ring, ...]:
        lifted = []
        for ring in rings:
            points = (p for edge in edges_of([ring]) for p in (edge[0], self._crossings.get(edge)))
            lifted.append(tuple(self._vertex_of[p][plane] for p in points if p is not None))
        return self._exterior_first(lifted)

    def _merged_walls(self) -> list[Face]:
        walls = self._walls

        def in_line(patch: list[int], candidate: int) -> bool:
            return self._run_straight([walls[index].foot for index in (*patch, candidate)])

        return [
            Face("wall", self._exterior_first(rim(walls[index].ring for index in patch)))
            for patch in patches([[wall.ring] for wall in walls], in_line)
        ]

    def _run_straight(self, feet: list[Edge]) -> bool:
        ends = [(complex(*self._points[a]), complex(*self._points[b])) for a, b in feet]
        heading = (ends[0][1] - ends[0][0]).conjugate()
        if any(((end - start) * heading).real <= 0 for start, end in ends):
            return False
        first, *between, last = sorted(
            (point for pair in ends for point in pair), key=lambda point: (point * heading).real
        )
        turn = abs(last - first) / (last - first)
        return all(abs(((point - first) * turn).imag) <= STRAIGHT for point in between)

    def _exterior_first(self, rings: list[Ring]) -> tuple[Ring, ...]:
        def size(ring: Ring) -> float:
            corners = np.array([self._vertices[vertex] for vertex in ring])
            corners -= corners[0]
            return float(np.linalg.norm(np.cross(corners[:-1], corners[1:]).sum(axis=0)))

        return tuple(rings if len(rings) == 1 else sorted(rings, key=size, reverse=True))

    def _without_idle_vertices(self, faces: list[Face]) -> list[Face]:
        """Drop the vertices that lie on a straight edge between two faces."""
        neighbours = defaultdict(list)
        for start, end in edges_of(ring for face in faces for ring in face.rings):
            neighbours[start].append(end)
        on_wall = {v for face in faces if face.kind == "wall" for ring in face.rings for v in ring}
        idle = set()
        for vertex, ends in neighbours.items():
            if len(ends) == 2:
                here, before, after = (self._vertices[v] for v in (vertex, *ends))
                chord = math.dist(before, after)
                detour = math.dist(before, here) + math.dist(here, after) - chord
                # The detour's ellipse bounds how far the vertex is from the chord.
                offset = math.sqrt(max(detour, 0) * (2 * chord + detour)) / 2
                if offset < (SAME_HEIGHT if vertex in on_wall else 2 * STRAIGHT):
                    idle.add(vertex)
        for face in faces:
            for ring in face.rings:
                if sum(vertex not in idle for vertex in ring) < 3:
                    idle.difference_update(ring)
        return [
            Face(face.kind, tuple(tuple(v for v in ring if v not in idle) for ring in face.rings))
            for face in faces
        ]
