"""The temperature from level to level: the four coolings, and holding, reheating and quenching."""

import math
from dataclasses import dataclass, replace

from engine.annealing.sampler import Schedule

REHEAT_FACTOR = 4.0
_NOTABLY_MORE = math.log(1.5)
_SLOW, _FAST = 0.5, 1.8  # adaptive cooling's two speeds, against the geometric one


@dataclass(frozen=True)
class Thermostat:
    plan: Schedule
    levels: int
    temperature: float
    levels_left: int  # the current one included
    held: bool = False
    levels_cooled: int = 0
    mean_log_capacity: float = 0.0

    def next_level(self, variance: float) -> Thermostat:
        """The thermostat after a level in which the energy had this variance.

        Holding prolongs the run.
        """
        if self.held:
            return self
        capacity = math.log(variance / self.temperature**2 + 1e-9)
        cooled = self.levels_cooled + 1
        # In logarithms, so that one wild level does not set the standard for the whole run.
        mean = self.mean_log_capacity + (capacity - self.mean_log_capacity) / cooled
        return replace(
            self,
            temperature=self.temperature * self._cooling_factor(capacity),
            levels_left=self.levels_left - 1,
            levels_cooled=cooled,
            mean_log_capacity=mean,
        )

    def _cooling_factor(self, log_capacity: float) -> float:
        drops_left = self.levels_left - 1
        if self.plan.cooling == "constant" or drops_left == 0:
            return 1.0
        if self.plan.cooling == "logarithmic":
            return math.log(2 + self.levels_cooled) / math.log(3 + self.levels_cooled)
        speed = 1.0
        if self.plan.cooling == "adaptive" and drops_left > 1:
            # Lafarge 3.2.3: linger while the energy fluctuates more than it has so far.
            speed = _SLOW if log_capacity > self.mean_log_capacity + _NOTABLY_MORE else _FAST
        return min(1.0, self.plan.end_temperature / self.temperature) ** (speed / drops_left)

    def reheated(self) -> Thermostat:
        return self.set_to(min(self.temperature * REHEAT_FACTOR, self.plan.start_temperature * 1e6))

    def set_to(self, temperature: float) -> Thermostat:
        """The thermostat at another temperature; if that is warmer, with the levels that cooling
        down again takes at the planned speed.
        """
        start, end = self.plan.start_temperature, self.plan.end_temperature
        levels_left = self.levels_left
        if temperature > self.temperature and start > end:
            share = math.log(temperature / end) / math.log(start / end)
            levels_left = max(levels_left, math.ceil(self.levels * min(share, 2.0)))
        return replace(self, temperature=temperature, levels_left=levels_left)

    def quenched(self) -> Thermostat:
        """The thermostat at the end temperature at once, for the rest of the run."""
        coldest = min(self.temperature, self.plan.end_temperature)
        return replace(self, temperature=coldest, held=False)
