"""The roof faces of a part or of a solid."""

from engine.model.building import Building
from engine.model.face import RoofFace
from engine.model.part import Part


def roof_faces(owner: Part | Building) -> list[RoofFace]:
    """The faces that can be seen from above."""
    if isinstance(owner, Part):
        return list(owner.faces)
    roofs = (face for face in owner.faces if face.kind == "roof")
    return [RoofFace.through(*(owner.vertices[list(ring)] for ring in f.rings)) for f in roofs]
