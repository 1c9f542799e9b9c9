"""What a run is asked to do, and how that comes down to the settings of one file or entry."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pyaffine.project.choices import Choices, apply_choices
from pyaffine.project.config import ConfigFinder, Override
from pyaffine.settings import Settings

__all__ = ["Progress", "Request", "Target"]

Progress = Callable[[float, str], None]  # the share of the run that is done, and the entry at work


class Request(NamedTuple):
    paths: tuple[Path, ...]
    choices: Choices  # from flags, which win over pyproject.toml
    configs: ConfigFinder
    function: str | None = None
    jobs: int = 1
    plots: bool = False
    as_hook: bool = False  # `check`: `exclude` holds for named files too, and speed matters most

    def target(self, file: str, text: str, name: str | None = None) -> "Target":
        overrides = self.configs.for_folder(os.path.dirname(file)).overrides_for(file)
        return Target(file, text, name, overrides, self.choices, self.function, self.plots)


class Target(NamedTuple):
    """One file, with all that a worker process needs to analyze it."""

    file: str  # absolute
    text: str
    name: str | None  # as shown, for text that is no file
    overrides: tuple[Override, ...]
    choices: Choices
    function: str | None
    plots: bool

    def settings(self, entry: str | None = None) -> Settings:
        """The settings of one entry, or of the file. One function's ranges go beside its `def` instead."""
        # `--function Class` picks its methods, and each is then analyzed as if none were named.
        settings = Settings(
            function=self.function if entry in (None, self.function) else None, plots=self.plots
        )
        entry = entry or self.function or ""
        for override in self.overrides:
            if override.function is None:
                settings = apply_choices(settings, override.choices)
            elif override.function in (entry, entry.rpartition(".")[0]):
                settings = apply_choices(
                    settings, {k: v for k, v in override.choices.items() if k != "range"}
                )
        return apply_choices(settings, self.choices)
