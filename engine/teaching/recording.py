"""A run as an animated GIF of a slide's size. It needs no display."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from engine.annealing.wording import plain
from engine.errors import InputError
from engine.files.atomic import prepare_folder, refuse_to_overwrite, refuse_unreplaceable, replacing
from engine.model.inputs import Sources
from engine.model.part import Part
from engine.model.project import source_files
from engine.model.result import Result
from engine.model.trace import TraceRow
from engine.pipeline import Job
from engine.progress import Progress, no_progress
from engine.surface.dem import Dem
from engine.teaching.charts import COLOURS
from engine.teaching.run_charts import STAGES, range_despite_reheat, stage_rows
from engine.teaching.small_map import SmallMap

FRAMES = {"footprints": 26, "roofs": 12, "faces": 8}
SLIDE_HEIGHTS = (720, 1080)  # pixels; a slide is 16 by 9
_FRAME_MILLISECONDS, _LAST_MILLISECONDS = 180, 2500
_PALETTE_SIZE = 96
_LONGEST_CHUNK = 500_000
_INK, _PALE = "#1f2630", "#c4cad3"


@dataclass(frozen=True)
class RecordedFrame:
    stage: str
    iteration: int
    temperature: float
    parts: tuple[Part, ...]
    count: int  # of rectangles, roofs or faces

    @classmethod
    def of(cls, job: Job) -> RecordedFrame:
        now = job.annealing.snapshot()
        return cls(now.stage, now.iteration, now.temperature, now.parts, now.measurement.count)


def check_recording_path(path: Path, sources: Sources, tiled: bool = False) -> None:
    """Refuse, before the work, a recording that could not be made."""
    if tiled:
        cause = "An area that is cut into tiles has no single run to record."
        raise InputError(path, cause, "Record a smaller DEM in one piece, or do not record.")
    if path.suffix.lower() != ".gif":
        raise InputError(path, "A recording is a GIF.", "End the name in .gif.")
    prepare_folder(path.parent)
    refuse_to_overwrite(source_files(sources), [path])
    refuse_unreplaceable(path)


def film(job: Job, progress: Progress = no_progress) -> tuple[Result, list[RecordedFrame]]:
    """Drive a new job to its end. Taking frames does not change the result."""
    frames = []
    while job.result is None:
        annealing = job.annealing
        stage, planned = annealing.sampler.stage, annealing.planned
        for moment in _moments(stage, planned):
            while annealing.iteration < moment:
                progress(stage, annealing.iteration / planned)
                job.advance(min(moment - annealing.iteration, _LONGEST_CHUNK))
            frames.append(RecordedFrame.of(job))
        job.advance(1)
    return job.result, frames


def frames_from_history(job: Job) -> list[RecordedFrame]:
    """The frames of a finished job that kept its history, with whatever was changed in mid-run."""
    result, frames = job.result, []
    ends = {"footprints": 0, job.annealing.sampler.stage: 0}
    ends |= {row.stage: row.iteration for row in job.trace}
    for stage in sorted(ends, key=STAGES.index):
        for moment in _moments(stage, ends[stage]):
            job.rewind(stage, moment)
            frames.append(RecordedFrame.of(job))
    job.result = result
    return frames


def write_gif(
    path: Path,
    dem: Dem,
    frames: Sequence[RecordedFrame],
    result: Result,
    progress: Progress = no_progress,
    height: int = SLIDE_HEIGHTS[0],
) -> None:
    """The frames and then the result, beside the numbers and the energy so far."""
    frames = [*frames, replace(frames[-1], parts=result.parts)]
    slide, pictures = _SlideLayout(dem, height), []
    for number, frame in enumerate(frames, 1):
        progress("recording", number / len(frames))
        rows = stage_rows(result.trace, frame.stage)
        pictures.append(slide.picture(frame, rows, number / len(frames)))
    palette = _palette_for(pictures[:: len(pictures) // 5] + pictures[-1:])
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS]
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _moments(stage: str, proposals: int) -> list[int]:
    """Closer together at the start, where most happens. Profile roofs make no proposal."""
    if stage != "footprints" and not proposals:
        return [0]
    return [round(proposals * share**2) for share in np.linspace(0, 1, FRAMES[stage]).tolist()]


class _SlideLayout:
    """The map fills the height at the left. Lengths are in lines of text, of 1/24 of the height."""

    def __init__(self, dem: Dem, height: int) -> None:
        from matplotlib import font_manager  # on first use: it would slow the window's start

        self._size = height * 16 // 9, height
        self._em = height / 24
        self._map = SmallMap(dem, height, line=height / 480)
        self._font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), self._em)
        self._left, self._right = height + self._em, self._size[0] - self._em

    def picture(self, frame: RecordedFrame, rows: Sequence[TraceRow], share: float) -> Image.Image:
        picture, em, side = Image.new("RGB", self._size, "white"), self._em, self._size[1]
        width, height = self._map.size
        picture.paste(
            self._map.with_parts(frame.parts), ((side - width) // 2, (side - height) // 2)
        )
        pen = ImageDraw.Draw(picture)
        # The bar also keeps each frame unlike the last: the encoder merges those that are alike.
        reached = self._left + (self._right - self._left) * share
        pen.rectangle((self._left, side - em, self._right, side - 0.7 * em), _PALE)
        pen.rectangle((self._left, side - em, reached, side - 0.7 * em), COLOURS[0])
        so_far = [row for row in rows if row.iteration <= frame.iteration]
        numbers = {
            frame.stage.capitalize(): f"{frame.count:,}",
            "Proposals": f"{frame.iteration:,}",
            "Temperature": plain(frame.temperature),
            "Energy": plain(so_far[-1].energy, 4) if so_far else "",
        }
        for line, (name, value) in enumerate(numbers.items()):
            colour, top = COLOURS[0] if name == "Energy" else _INK, em * (1 + 1.6 * line)
            pen.text((self._left, top), name, colour, self._font)
            pen.text((self._right, top), value, colour, self._font, anchor="ra")
        if len(rows) > 1:
            self._draw_energy(pen, rows, len(so_far))
        return picture

    def _draw_energy(
        self, pen: ImageDraw.ImageDraw, rows: Sequence[TraceRow], reached: int
    ) -> None:
        em, top, bottom = self._em, 8.5 * self._em, 20 * self._em
        proposals, energy = np.array([(row.iteration, row.energy) for row in rows]).T
        low, high = range_despite_reheat(rows, [energy.tolist()]) or (energy.min(), energy.max())
        fallen = np.clip((high - energy) / ((high - low) or 1.0), 0, 1)
        x = self._left + (self._right - self._left) * proposals / proposals[-1]
        points = np.column_stack([x, top + fallen * (bottom - top - em / 2)])
        pen.line([self._left, top, self._left, bottom, self._right, bottom], _INK, round(em / 15))
        pen.text((self._right, bottom + em / 4), "Proposals", _INK, self._font, anchor="ra")
        for shown, colour in (points, _PALE), (points[:reached], COLOURS[0]):
            if len(shown) > 1:
                pen.line(shown.ravel().tolist(), colour, round(em / 5), joint="curve")


def _palette_for(samples: Sequence[Image.Image]) -> Image.Image:
    """One for all frames, so that what stays the same is stored once."""
    sheet = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    return sheet.quantize(_PALETTE_SIZE, Image.Quantize.FASTOCTREE)
