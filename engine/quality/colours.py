"""The colours of results, after Okabe and Ito's set, which colour-blind eyes tell apart."""

ROOF_COLOURS = {
    "flat": "#A9B4C2",
    "shed": "#F0E442",
    "gable": "#E8792B",
    "half-hipped": "#CC79A7",
    "hipped": "#1F7FC2",
}
NO_ROOF_COLOUR = "#E69F00"
MISSED_COLOUR = "#56B4E9"
FALSE_COLOUR = "#000000"
UNCOVERED_COLOUR = "#E69F00"
HEIGHT_ERROR_COLOURS = "YlOrBr"  # matplotlib's names
RESIDUAL_COLOURS = "RdBu_r"
