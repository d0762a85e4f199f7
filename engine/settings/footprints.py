"""Settings of the footprint stage."""

from dataclasses import dataclass

from engine.errors import InputError
from engine.settings.parameter import parameter
from engine.settings.run import COOLINGS

ENERGIES = ("roof", "flux", "volume")
MOVES = (
    "birth_death",
    "edge",
    "corner",
    "translate",
    "rotate",
    "dilate",
    "guided_birth_death",
    "split_merge",
    "shared_edge",
)
PRESET_ENERGY = {"tournaire": "flux", "ortner": "volume"}
PRESET_MOVES = {
    "tournaire": ("birth_death", "edge", "corner"),
    "ortner": ("birth_death", "translate", "rotate", "dilate"),
}


@dataclass(frozen=True, kw_only=True)
class FootprintSettings:
    energy: str = parameter(
        "roof",
        str,
        "Energy",
        "What makes a good rectangle: one roof on building evidence, Tournaire's flux through "
        "its walls, or Ortner's volume.",
        choices=ENERGIES,
        basic=True,
    )
    preset: str | None = parameter(
        None,
        str,
        "Paper",
        "Use that paper's energy, weights and moves alone.",
        choices=tuple(PRESET_ENERGY),
    )
    iterations: int | None = parameter(
        None,
        int,
        "Proposals",
        "Footprint proposals in all; the cooling spans them. By default it follows the built area.",
        low=1,
        high=10**12,
    )
    w_data: float | None = parameter(
        None,
        float,
        "Cost of a rectangle",
        "What a rectangle must earn to exist; more gives fewer, larger parts. By default it "
        "follows the energy.",
        unit="m²",
        low=0,
        high=1e6,
        basic=True,
        live=True,
    )
    beta: float | None = parameter(
        None,
        float,
        "Cost of overlap",
        "Energy for each m² that two rectangles share; under the volume energy, for each pair "
        "that overlaps. By default it follows the energy.",
        low=0,
        high=1e6,
        live=True,
    )
    overlap_prior: bool = parameter(
        True, bool, "Overlap prior", "Switch the cost of overlap on or off.", live=True
    )
    min_side: float = parameter(
        2.0, float, "Shortest side", "No rectangle is narrower.", unit="m", low=0.2, high=100
    )
    max_side: float = parameter(
        70.0, float, "Longest side", "No rectangle is longer.", unit="m", low=3, high=1000
    )
    max_aspect: float = parameter(
        10.0, float, "Greatest aspect", "Length over width, at most.", low=1.1, high=100
    )
    moves: tuple[str, ...] = parameter(
        MOVES, tuple, "Moves", "The footprint moves in use.", choices=MOVES, live=True
    )
    cooling: str = parameter(
        "geometric", str, "Cooling", "How the temperature falls.", choices=COOLINGS, live=True
    )
    start_temperature: float | None = parameter(
        None,
        float,
        "Start temperature",
        "In the energy's unit; by default it follows the data.",
        low=1e-9,
        high=1e9,
    )
    end_temperature: float | None = parameter(
        None,
        float,
        "End temperature",
        "In the energy's unit; by default it follows the data.",
        low=1e-9,
        high=1e9,
    )
    intensity: float = parameter(
        5.0,
        float,
        "Reference intensity",
        "Rectangles for each m² that the chain would hold with no energy. More eases births.",
        low=1e-6,
        high=1000,
    )
    misfit_weight: float = parameter(
        0.68,
        float,
        "Weight of roof misfit",
        "Roof energy: cost for each m³ between the DEM and a simple roof.",
        low=0,
        high=100,
        live=True,
    )
    h_min: float = parameter(
        3.0,
        float,
        "Least height",
        "Volume energy: a point lower than this above the ground is not building.",
        unit="m",
        low=0,
        high=100,
        live=True,
    )
    sigma: float = parameter(
        1.5,
        float,
        "Homogeneity",
        "Volume energy: how far a point may lie from the mean of its line.",
        unit="m",
        low=0.01,
        high=100,
        live=True,
    )
    v_min: float = parameter(
        0.8,
        float,
        "Least volume rate",
        "Volume energy: a rectangle with a smaller share of high points repels.",
        low=0.01,
        high=1,
        live=True,
    )
    rho: float = parameter(
        0.5,
        float,
        "Data against prior",
        "Volume energy: the data term's weight; the soft core gets the rest.",
        low=0,
        high=1,
        live=True,
    )

    @property
    def energy_in_use(self) -> str:
        """A preset overrides `energy`."""
        return PRESET_ENERGY[self.preset] if self.preset else self.energy

    @property
    def moves_in_use(self) -> tuple[str, ...]:
        allowed = PRESET_MOVES[self.preset] if self.preset else MOVES
        return tuple(move for move in allowed if move in self.moves)

    def check_footprint_limits(self) -> None:
        if self.min_side >= self.max_side:
            cause = f"{self.min_side:g} m is not under max_side, {self.max_side:g} m."
            raise InputError("min_side", cause, "Lower it, or raise max_side.")
        if not self.moves_in_use:
            raise InputError("moves", "No move is left to propose.", "Switch at least one on.")
