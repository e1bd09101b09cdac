"""The problem that a command names, with what flags need to know of it before it is built."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from wds_problems.definition.loads.cases import base_duration
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.project import Project, read_project


class Source:
    """A problem's name or file. A project is parsed once, when it is first needed."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.is_file = Path(text).is_absolute()
        self.suffix = Path(text).suffix.lower()
        self.is_project = self.suffix == ".toml"

    @cached_property
    def project(self) -> Project:
        return read_project(self.text)

    @property
    def stated(self) -> Mapping[str, Any]:
        """A project's settings. Any other source states nothing."""
        if self.is_project:
            return self.project.settings
        return {}

    def setting(self, key: str, options: Mapping[str, Any]) -> Any:
        """The flags win over a project."""
        return options.get(key, self.stated.get(key))

    @cached_property
    def network(self) -> Network:
        """Of a network's file or project."""
        with warnings.catch_warnings(action="ignore"):  # they come when it is read for the problem
            return read_network(InpFile.read(self.stated.get("inp", self.text)))

    def is_steady(self, options: Mapping[str, Any]) -> bool:
        """False for a named problem, which refuses for itself what needs a period."""
        return self.is_file and not base_duration(self.network, self.setting("duration", options))
