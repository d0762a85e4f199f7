"""A run as an animated GIF. It needs no display."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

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
from engine.teaching.run_charts import stage_rows
from engine.teaching.small_map import SmallMap

FRAMES = {"footprints": 26, "roofs": 12}
_SIDE, _STRIP, _MARGIN = 480, 84, 8  # pixels
_FRAME_MILLISECONDS, _LAST_MILLISECONDS = 180, 2500
_PALETTE_SIZE = 96
_LONGEST_CHUNK = 500_000
_INK, _PALE = "#1f2630", "#d0d5dc"


@dataclass(frozen=True)
class RecordedFrame:
    stage: str
    iteration: int
    temperature: float
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, job: Job) -> "RecordedFrame":
        now = job.annealing.snapshot()
        return cls(now.stage, now.iteration, now.temperature, now.parts)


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
    """Of a finished job that kept its history, with whatever was changed in mid-run."""
    result, frames = job.result, []
    ends = {"footprints": 0, job.annealing.sampler.stage: 0}
    ends |= {row.stage: row.iteration for row in job.trace}
    for stage, end in ends.items():
        for moment in _moments(stage, end):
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
) -> None:
    """The frames and then the result, over a strip with the energy so far."""
    from matplotlib import font_manager  # on first use: it would slow the window's start

    last = frames[-1]
    frames = [*frames, RecordedFrame(last.stage, last.iteration, last.temperature, result.parts)]
    small_map = SmallMap(dem, _SIDE)
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 13)
    pictures = []
    for number, frame in enumerate(frames, 1):
        progress("recording", number / len(frames))
        width, height = small_map.size
        picture = Image.new("RGB", (_SIDE, height + _STRIP), "white")
        picture.paste(small_map.with_parts(frame.parts), ((_SIDE - width) // 2, 0))
        pen = ImageDraw.Draw(picture)
        # The bar also keeps each frame unlike the last: the encoder merges those that are alike.
        pen.rectangle((0, height, _SIDE * number / len(frames), height + 2), COLOURS[0])
        pen.text((_MARGIN, height + _MARGIN), _caption(frame), _INK, font)
        _draw_energy(pen, stage_rows(result.trace, frame.stage), frame.iteration, height, font)
        pictures.append(picture)
    palette = _palette_for(pictures[:: len(pictures) // 5] + pictures[-1:])
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS]
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _moments(stage: str, proposals: int) -> list[int]:
    """Closer together at the start, where most happens. Profile roofs make no proposal."""
    if stage == "roofs" and not proposals:
        return [0]
    return [round(proposals * share**2) for share in np.linspace(0, 1, FRAMES[stage]).tolist()]


def _caption(frame: RecordedFrame) -> str:
    return (
        f"{frame.stage.capitalize()}: {len(frame.parts):,}\n"
        f"Proposals: {frame.iteration:,}\nTemperature: {frame.temperature:.3g}"
    )


def _draw_energy(
    pen: ImageDraw.ImageDraw,
    rows: Sequence[TraceRow],
    iteration: int,
    top: int,
    font: ImageFont.FreeTypeFont,
) -> None:
    if len(rows) < 2:
        return
    proposals, energy = np.array([(row.iteration, row.energy) for row in rows]).T
    left, right = 0.42 * _SIDE, _SIDE - _MARGIN
    x = left + (right - left) * proposals / proposals[-1]
    fallen = (energy.max() - energy) / (np.ptp(energy) or 1.0)
    points = np.column_stack([x, top + 1.5 * _MARGIN + fallen * (_STRIP - 2.5 * _MARGIN)])
    pen.text((right, top + _MARGIN), "Energy", COLOURS[0], font, anchor="ra")
    pen.line(points.ravel().tolist(), _PALE, 2)
    pen.line(points[proposals <= iteration].ravel().tolist(), COLOURS[0], 2)


def _palette_for(samples: Sequence[Image.Image]) -> Image.Image:
    """One for all frames, so that what stays the same is stored once."""
    sheet = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    return sheet.quantize(_PALETTE_SIZE, Image.Quantize.FASTOCTREE)
