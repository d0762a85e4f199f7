"""When the evidence is not to be trusted, and what would help."""

import numpy as np
from scipy import special

COARSE_PIXEL = 1.25  # metres, as the next two
BLURRED = 1.0
NOISY = 0.2
SURE_ENOUGH = 0.75  # the overlap with the truth that the evidence expects of itself
_RAISED = 2.0  # metres above the ground
_MOST_DISTRUST = 0.7
_LEAST_AREA = 100.0  # m² of evidence; with less, there is nothing to be unsure of


def expected_overlap(evidence: np.ndarray) -> float:
    """Intersection over union of the likely cells and the truth, if the evidence is calibrated."""
    likely = evidence > 0.5
    # Tiny chances add up over a wide field, and are not what a reviewer would call doubt.
    missed = evidence[~likely & (evidence > 0.05)].sum(dtype=float)
    return float(evidence[likely].sum(dtype=float) / max(likely.sum() + missed, 1e-9))


def distrust(log_odds: np.ndarray, height: np.ndarray, blur: float) -> float:
    """How far, from 0 to 1, the networks' verdict on a DEM should give way to height alone.

    Where walls are blurred in a way that they have not seen, they take houses for trees, and show
    it by much doubt and few sure roofs. A wood, of which they are sure, is left as it is.
    """
    chances = special.expit(log_odds[height > _RAISED])
    if not len(chances):
        return 0.0
    blurred = np.interp(blur, (0.7 * BLURRED, 1.2 * BLURRED), (0, 1))
    doubtful = np.interp(np.minimum(chances, 1 - chances).mean(), (0.04, 0.09), (0, 1))
    few_sure = np.interp(expected_overlap(chances), (0.5, 0.85), (1, 0))
    return float(_MOST_DISTRUST * blurred * doubtful * few_sure)


def tempered(log_odds: np.ndarray, height: np.ndarray, distrust: float) -> np.ndarray:
    """The log odds, moved that share of the way to those that height alone would give."""
    by_height = np.clip(3 * (height - _RAISED) + 1, -6, 1)
    return log_odds + np.float32(distrust) * (by_height - log_odds)


def doubts(
    evidence: np.ndarray, pixel: float, noise: float, blur: float, smooth: bool, has_photo: bool
) -> tuple[str, ...]:
    """Sentences for the run's warnings. `smooth` tells that the crowns are as smooth as roofs.

    They hold no measured figure, so that all tiles of an area say the same.
    """
    helps = "Marks on a few of the mistakes (--marks)"
    helps += " or " if has_photo else ", an orthophoto (--orthophoto) or "
    helps += "known footprints (--footprints) would help."
    notes = []
    if pixel > COARSE_PIXEL:
        notes.append(
            f"With cells of {pixel:.3g} m, the DEM is coarse: small houses will be missed or "
            "merged. A DEM of 1 m or finer, or known footprints (--footprints), would help."
        )
    if evidence[evidence > 0.05].sum(dtype=float) * pixel**2 < _LEAST_AREA:
        return tuple(notes)
    blurred = smooth or blur > max(BLURRED, 1.3 * pixel)
    faults = ["blurred"] * blurred + ["noisy"] * (noise > NOISY)
    if faults:
        notes.append(
            f"The DEM is {' and '.join(faults)}, as one from image matching is: outlines will be "
            f"rough, and trees may pass for roofs. {helps}"
        )
    if expected_overlap(evidence) < SURE_ENOUGH:
        notes.append(
            "Much of what is raised in the DEM is unlike the roofs and the trees that demviewer "
            "knows, so it is unsure which are buildings. Check the pixel size and the height unit. "
            + ("" if faults else helps)
        )
    return tuple(note.strip() for note in notes)
