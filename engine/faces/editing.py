"""Changing one free face, while the ridges and valleys around it stay exact."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from engine.geometry.overlay import common, joined, polygons_of, without
from engine.model.face import Plane, RoofFace
from engine.model.part import Part
from engine.model.roof import FreeRoof, family_of

_TOUCH = 0.002  # metres
_FLUSH = 0.01  # two faces this close in height along their border meet there
_SHORTEST_BORDER = 0.05
_PARALLEL = 1e-3
_CRUMB = 1e-4  # m²


class _Fold(NamedTuple):
    """A ridge or a valley between the edited face and a neighbour."""

    neighbour: int
    seam: shapely.Geometry
    sign: float  # 1 at a ridge, where the lower plane is the roof; -1 in a valley


def as_free_faces(part: Part) -> Part:
    """The part with the same roof, as faces that can be edited one by one."""
    if part.catalogue_roof is None:
        return part
    return part.with_roof(FreeRoof(part.faces, "faces", part.family or "flat"), part.polygon)


def plane_through(face: RoofFace, height: float, slope: float, azimuth: float) -> Plane:
    """The plane with that height over the face's centroid, and that slope and way downhill.

    Angles are in degrees, and the azimuth is clockwise from the frame's y axis.
    """
    fall, bearing = math.tan(math.radians(slope)), math.radians(azimuth)
    a, b = -fall * math.sin(bearing), -fall * math.cos(bearing)
    centre = face.polygon.centroid
    return height - a * centre.x - b * centre.y, a, b


def with_plane(part: Part, index: int, plane: Plane) -> Part:
    """The part with one face on another plane. The face stays at its index.

    Ridges and valleys move to where the planes now meet, and steps stay where they are. If that
    would leave nothing of the face, all its edges stay, and become steps.
    """
    part = as_free_faces(part)
    assert isinstance(part.roof, FreeRoof)
    faces = part.faces
    areas = _areas_after(faces, index, np.array(plane))
    if areas[index].area < _CRUMB:
        areas = [face.polygon for face in faces]
    planes = [plane if number == index else face.plane for number, face in enumerate(faces)]
    pieces = [
        [RoofFace(piece.simplify(1e-5), own) for piece in polygons_of(area, _CRUMB)]
        for area, own in zip(areas, planes, strict=True)
    ]
    edited = pieces[index].pop(0)
    changed = [own[0] for own in pieces[:index] + pieces[index + 1 :] if own]
    changed += [face for n, own in enumerate(pieces) for face in own[n != index :]]
    changed.insert(index, edited)
    return replace(part, roof=replace(part.roof, faces=tuple(changed), shape=family_of(changed)))


def _areas_after(
    faces: tuple[RoofFace, ...], index: int, new: np.ndarray
) -> list[shapely.Geometry]:
    own, old = faces[index].polygon, np.array(faces[index].plane)
    everywhere = shapely.box(*shapely.total_bounds([face.polygon for face in faces]))
    areas: list[shapely.Geometry] = [face.polygon for face in faces]
    folds = [
        fold
        for fold in _folds_of(faces, index)
        if math.hypot(*(new - faces[fold.neighbour].plane)[1:]) > _PARALLEL
    ]
    lost, gained = {}, []
    for neighbour, seam, sign in folds:
        theirs = np.array(faces[neighbour].plane)
        was, now = sign * (theirs - old), sign * (theirs - new)  # positive on the face's own side
        swept = common(_side(was, everywhere, _TOUCH), _side(-now, everywhere))
        lost[neighbour] = _next_to(common(own, swept), seam)
        swept = common(_side(-was, everywhere, _TOUCH), _side(now, everywhere))
        gained.append(_next_to(common(areas[neighbour], swept), seam))
        areas[neighbour] = without(areas[neighbour], gained[-1])
    for neighbour, _, sign in folds:
        share = lost[neighbour]
        for rival, _, rival_sign in folds:
            apart = sign * np.subtract(faces[neighbour].plane, faces[rival].plane)
            if rival != neighbour and sign == rival_sign and math.hypot(*apart[1:]) > _PARALLEL:
                share = without(share, common(lost[rival], _side(apart, everywhere)))
            elif rival < neighbour:
                share = without(share, lost[rival])
        if share.area:
            areas[neighbour] = joined([areas[neighbour], share])
    areas[index] = joined([without(own, joined(list(lost.values()))), *gained])
    return areas


def _folds_of(faces: tuple[RoofFace, ...], index: int) -> list[_Fold]:
    own, folds = faces[index], []
    for number, other in enumerate(faces):
        apart = np.subtract(other.plane, own.plane)
        if number == index or math.hypot(*apart[1:]) < _PARALLEL:
            continue
        border = own.polygon.boundary.intersection(other.polygon.buffer(_TOUCH, join_style="bevel"))
        reach = _FLUSH / math.hypot(*apart[1:]) + _TOUCH
        envelope = own.polygon.envelope
        seam = border.intersection(
            common(_side(apart, envelope, reach), _side(-apart, envelope, reach))
        )
        if seam.length > max(_SHORTEST_BORDER, 6 * reach):
            inside = common(own.polygon, seam.buffer(0.1 + 2 * reach)).centroid
            folds.append(_Fold(number, seam, math.copysign(1, apart @ (1, inside.x, inside.y))))
    return folds


def _side(line: np.ndarray, around: shapely.Polygon, margin: float = 0.0) -> shapely.Polygon:
    """A square larger than `around`, where k + a x + b y is positive, and `margin` beyond."""
    steepness, centre = math.hypot(*line[1:]), np.array(around.centroid.coords[0])
    inward, distance = line[1:] / steepness, (line[0] + line[1:] @ centre) / steepness + margin
    reach = around.length + abs(distance)
    foot, along = centre - distance * inward, reach * inward[::-1] * (1, -1)
    return shapely.Polygon(
        [foot - along, foot + along, foot + along + reach * inward, foot - along + reach * inward]
    )


def _next_to(area: shapely.Geometry, seam: shapely.Geometry) -> shapely.Geometry:
    pieces = polygons_of(area, _CRUMB)
    return shapely.MultiPolygon([piece for piece in pieces if piece.dwithin(seam, 2 * _FLUSH)])
