"""How long each edit stalls the window, in a project's largest block. It needs a display.

xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.edits project.demv
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from benchmarks.window import open_window, settle, stall_of, town, wait
from demviewer.actions.opening import open_paths
from demviewer.panes.map.tools import CutHouseTool, SplitTool
from demviewer.workbench import Workbench
from engine.editing.grouping import connected_groups
from engine.editing.parts import extent_of, moved
from engine.model.part import Part

Edit = tuple[str, Callable[[], object]]


def edits_of(bench: Workbench, block: list[Part]) -> Iterator[Edit]:
    """Each is prepared when the one before has ended. They act on the part with most faces."""
    document, actions = bench.document, bench.actions
    selection, editor = document.selection, document.editor
    chosen = max(block, key=lambda part: len(part.faces)).id

    def part() -> Part:
        return document.index.parts[chosen]

    def across(axis: int) -> shapely.LineString:
        middle = np.array(shapely.maximum_inscribed_circle(part().polygon).coords[0])
        way = 500 * extent_of(part()).axes[axis]
        return shapely.LineString([middle - way, middle + way])

    def drag() -> None:
        held = part()
        for step in range(1, 11):
            document.show_draft([moved(held, step / 50, 0)])
            wait(0.03)
        editor.change_parts("Move", document.draft.values())

    def turn(name: str, value: float) -> None:
        editor.adjustment(part(), name).commit(name, value)

    largest = max(range(len(part().faces)), key=lambda index: part().faces[index].area)
    yield "select", partial(selection.select, [chosen], face=largest)
    yield "tilt a face", partial(turn, "face_slope", 20)
    yield "raise the ridge", partial(turn, "ridge", float(part().heights(*part().rect[:2])) + 5)
    yield "drag", drag
    yield "undo", actions["undo"].trigger
    yield "refit", actions["refit"].trigger
    yield "split", partial(SplitTool(document).cut, part(), across(1))
    yield "merge", actions["merge"].trigger
    yield "lock", actions["lock"].trigger
    yield "detach", actions["detach"].trigger
    yield "cut the house", partial(CutHouseTool(document).cut, part(), across(0))
    yield "delete", actions["delete"].trigger
    yield "undo again", actions["undo"].trigger
    selection.select([chosen])
    yield "reject, and fly on", actions["reject"].trigger


def stalls(bench: Workbench, as_one_house: bool) -> dict[str, tuple[float, ...]]:
    document = bench.document
    document.history.stack.setIndex(0)
    block = connected_groups(document.parts)[0]
    document.selection.select(part.id for part in block)
    document.selection.zoom_to()
    settle(bench)
    found = {}
    if as_one_house:
        print(f"The block has {len(block)} parts and {sum(len(p.faces) for p in block)} faces.")
        found["join"] = stall_of(bench, bench.actions["join"].trigger)
    document.selection.clear()
    for name, edit in edits_of(bench, block):
        found[name] = stall_of(bench, edit)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", nargs="?", type=Path, help="by default, a generated town")
    parser.add_argument("--size", nargs=2, type=int, default=(1920, 1080), metavar=("W", "H"))
    arguments = parser.parse_args()
    with open_window(arguments.size) as bench:
        if arguments.project:
            open_paths(bench, [arguments.project])
        else:
            bench.document.open(*town())
        settle(bench)
        print(f"{len(bench.document.parts)} parts in {len(bench.document.houses)} houses.")
        houses, block = stalls(bench, as_one_house=False), stalls(bench, as_one_house=True)
        print("\nIn ms: the longest stall but for 3D frames (required: under 100), the window's")
        print("own CPU in it, and the wait for the solid (required: under 500).\n")
        print("| edit | houses | CPU | solid | the block as one house | CPU | solid |")
        print("|---" * 7 + "|")
        for name, figures in block.items():
            cells = (f"{each:.0f}" for each in (*houses.get(name, (0, 0, 0)), *figures))
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
