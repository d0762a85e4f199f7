"""Settings of the roof stage."""

from dataclasses import dataclass

from engine.settings.parameter import parameter
from engine.settings.run import COOLINGS

ROOF_MOVES = ("height", "form", "jump", "guided_jump", "redraw")
ROOF_PRIORS = ("symmetry", "gutters", "ridges")


@dataclass(frozen=True, kw_only=True)
class RoofSettings:
    roofs: str = parameter(
        "jump",
        str,
        "Roof method",
        "Lafarge's 13 models with jumps, his six-parameter roof under Metropolis, or Ortner's "
        "symmetric profile.",
        choices=("jump", "metropolis", "profile"),
        basic=True,
    )
    roof_iterations: int | None = parameter(
        None,
        int,
        "Roof proposals",
        "Roof proposals in all; the cooling spans them. By default it follows the number of parts.",
        low=1,
        high=10**12,
    )
    roof_start_temperature: float | None = parameter(
        None,
        float,
        "Roof start temperature",
        "By default, half the mean error of flat roofs.",
        unit="m",
        low=1e-6,
        high=1e6,
    )
    roof_cooling: str = parameter(
        "adaptive",
        str,
        "Roof cooling",
        "How the temperature falls. Adaptive cooling lingers where the energy fluctuates most.",
        choices=COOLINGS,
        live=True,
    )
    roof_moves: tuple[str, ...] = parameter(
        ROOF_MOVES,
        tuple,
        "Roof moves",
        "Shift the heights or the form; jump to another model, blindly as in the paper or guided "
        "by its best fit; under Metropolis, redraw the whole form.",
        choices=ROOF_MOVES,
        live=True,
    )
    adaptive_jumps: bool = parameter(
        True,
        bool,
        "Adaptive jump matrix",
        "Propose more often the jumps between models that are accepted more often.",
        live=True,
    )
    roof_priors: tuple[str, ...] = parameter(
        ROOF_PRIORS,
        tuple,
        "Roof priors",
        "Favour symmetric roofs, level gutters between neighbours, and ridges that meet.",
        choices=ROOF_PRIORS,
        live=True,
    )
    w_symmetry: float = parameter(
        0.01,
        float,
        "Symmetry weight",
        "The mean error that a roof may add for each axis about which it is symmetric.",
        unit="m",
        low=0,
        high=10,
        live=True,
    )
    w_gutters: float = parameter(
        0.02,
        float,
        "Gutter weight",
        "The mean error that a roof may add to bring its gutter level with a neighbour's.",
        unit="m",
        low=0,
        high=10,
        live=True,
    )
    w_ridges: float = parameter(
        0.02,
        float,
        "Ridge weight",
        "The mean error that a roof may add to join its ridge to a neighbour's.",
        unit="m",
        low=0,
        high=10,
        live=True,
    )
    w_complexity: float = parameter(
        0.01,
        float,
        "Cost of a roof parameter",
        "The mean error that each parameter must save; more gives simpler roofs.",
        unit="m",
        low=0,
        high=10,
        live=True,
    )
