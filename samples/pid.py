"""A temperature controller with a clamped integrator and a filtered derivative."""

from typing import Annotated

from pyaffine import Range

Celsius = Annotated[float, Range(0, 120)]
Duty = Annotated[float, Range(0, 1)]


def clamp(value: float, low: float, high: float) -> float:
    return max(low, min(value, high))


class Pid:
    def __init__(self, kp: float = 0.05, ki: float = 0.002, kd: float = 0.1, period: float = 0.1):
        self.kp, self.ki, self.kd, self.period = kp, ki, kd, period
        self.integral = 0.0
        self.slope = 0.0
        self.previous = 0.0

    def update(self, target: Celsius, measured: Celsius) -> Duty:
        error = target - measured
        self.integral = clamp(self.integral + self.ki * error * self.period, -0.5, 0.5)
        self.slope += 0.2 * ((measured - self.previous) / self.period - self.slope)
        self.previous = measured
        drive = self.kp * error + self.integral - self.kd * self.slope
        return clamp(drive, 0.0, 1.0)
