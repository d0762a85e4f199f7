"""The evidence by itself on the sites with references: its overlap, calibration and speed."""

import argparse
import time
from pathlib import Path
from unittest import mock

import numpy as np
import shapely

from benchmarks.training.sites import LIDAR, MATCHED, UNLABELLED, network_for, read_site
from engine.surface import network
from engine.surface.doubts import expected_overlap
from engine.surface.marks import Mark
from engine.surface.survey import Surface, survey

BINS = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01])


def seconds_to_learn(surface: Surface) -> float:
    """From 24 dabs of both kinds on raised cells."""
    raised = np.argwhere(surface.above_ground > 3)
    spots = shapely.points(*surface.dem.centres(*np.random.default_rng(0).choice(raised, 24).T))
    marks = [
        Mark(s.buffer(4), "building" if n % 2 else "not_building") for n, s in enumerate(spots)
    ]
    start = time.process_time()
    surface.with_marks(marks)
    return time.process_time() - start


def judge_site(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Print a site's row, and return the evidence and the labels of its raised cells."""
    dem, labels = read_site(folder)
    start = time.process_time()
    surface = survey(dem)
    seconds, counted = time.process_time() - start, labels != UNLABELLED
    found, built = (surface.evidence > 0.5) & counted, labels == 1
    print(
        f"| {folder.name} | overlap {100 * (found & built).sum() / (found | built).sum():.1f} "
        f"| expected {100 * expected_overlap(surface.evidence):.1f} | blur {surface.blur:.2f} m "
        f"| {len(surface.notes)} warnings | {labels.size / 1e6:.2f} million cells "
        f"| survey {seconds:.1f} s | marks {seconds_to_learn(surface):.1f} s |",
        flush=True,
    )
    raised = counted & (surface.above_ground > 1)
    return surface.evidence[raised], built[raised]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds sites/")
    parser.add_argument("--held-out", type=Path, metavar="DIR", help="as train_evidence wrote it")
    arguments = parser.parse_args()
    for kind, sites in ("lidar", LIDAR), ("matched", MATCHED):
        cells, built = np.zeros((2, len(BINS) - 1))
        for site in sites:
            weights = network.shipped_weights()
            if arguments.held_out:
                weights = network.rounded(np.load(network_for(site, arguments.held_out)))
            with mock.patch.object(network, "shipped_weights", return_value=weights):
                evidence, labels = judge_site(arguments.data / "sites" / site)
            cells += np.histogram(evidence, BINS)[0] / len(labels)  # each site counts the same
            built += np.histogram(evidence[labels], BINS)[0] / len(labels)
        shares = (
            f"from {low:g}: {share:.2f}" for low, share in zip(BINS, built / cells, strict=False)
        )
        print(f"| {kind}, the share that is building | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
