"""Houses from the project's facets, and the facets' faces for houses that stand already."""

from dataclasses import replace
from functools import partial

from demviewer.document.document import Document
from demviewer.workbench import Workbench
from engine.editing.houses import EditRefused, houses_with, with_parts
from engine.imagery.facets.houses import houses_from_facets, with_facet_faces
from engine.model.house import houses_of
from engine.model.part import Part
from engine.model.project import Project
from engine.progress import Progress
from engine.surface.survey import Surface
from engine.wording import counted

_MAKE, _TAKE = "Make houses of the facets", "Take the faces from the facets"
_NONE_NEW = "No new house: the facets lie on houses that stand already, or are too small for one."
_UNCOVERED = "The facets cover less than half of each selected part, so they stay as they are."


def why_not_make(document: Document) -> str:
    return document.why_not.editable() if document.project.facets else "Find the facets first."


def why_not_take(document: Document) -> str:
    return why_not_make(document) or ("" if document.selection.parts else "Select a house first.")


def make_houses(bench: Workbench) -> None:
    """Make houses of the facets, as one undoable step.

    Houses that stand already are left as they are.
    """
    document, banner = bench.document, bench.window.banner
    site, facets, standing = document.site, document.project.facets, document.project.result.parts
    assert site and facets

    def with_new(new: list[Part], project: Project) -> Project:
        return replace(project, result=replace(project.result, parts=(*standing, *new)))

    def take(new: list[Part]) -> None:
        if document.project.facets is not facets or why_not_make(document):
            banner.tell("No house was made, since the project changed meanwhile.", warning=True)
        elif document.project.result.parts is not standing:
            make_houses(bench)
        elif new:
            document.editor.change(_MAKE, partial(with_new, new))
            banner.tell(f"The facets make {counted(len(houses_of(new)), 'house')}.")
            bench.window.show_pane(bench.window.views)
        else:
            banner.tell(_NONE_NEW, warning=True)

    work = partial(houses_from_facets, facets, site.surfaces.over, standing)
    bench.worker.start(
        "Making houses", work, lambda new: document.editor.when_idle(partial(take, new)), key=_MAKE
    )


def take_faces(document: Document) -> None:
    """Each part of the selected houses keeps its outline, and gets the facets' faces."""
    ids, facets = document.selection.ids, document.project.facets
    assert facets is not None

    def parts_in(project: Project) -> list[Part]:
        return [part for house in houses_with(project, ids) for part in house.parts]

    def change(project: Project, surface: Surface, progress: Progress) -> Project:
        old, new = parts_in(project), []
        for done, part in enumerate(old):
            progress("", done / len(old))
            new.append(with_facet_faces(part, facets, surface))
        if not any(new):
            raise EditRefused(_UNCOVERED)
        return with_parts(project, filter(None, new))

    document.editor.change_on_surface(_TAKE, parts_in(document.project), change)
