"""The colours of results, from Okabe and Ito's set, which colour-blind eyes tell apart."""

ROOF_COLOURS = {
    "flat": "#56B4E9",
    "shed": "#009E73",
    "gable": "#D55E00",
    "half-hipped": "#CC79A7",
    "hipped": "#F0E442",
}
NO_ROOF_COLOUR = "#E69F00"
MISSED_COLOUR = "#56B4E9"
FALSE_COLOUR = "#000000"
UNCOVERED_COLOUR = "#E69F00"
HEIGHT_ERROR_COLOURS = "YlOrBr"  # matplotlib's names
RESIDUAL_COLOURS = "RdBu_r"
