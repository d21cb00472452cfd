"""What a redundancy scheme defines."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.kinds.formulas import ArrayModule, Numbers, parameter_names
from livealloc.kinds.units.base import Unit


class Redundancy(ABC):
    """A frozen dataclass whose declared fields are keys of a module. Its formula is

        combine(xp, cumulative_hazard, replicas, need, *parameters)

    which gives the module's cumulative hazard from that of one independent replica. `replicas` are
    those that run, and at least `need`. More of them, or better ones, must never raise it.
    """

    __slots__ = ()

    kind: ClassVar[str]
    combine: ClassVar[Callable[..., Numbers]]
    # Whether it works exactly when `needed` replicas do. Only then can they be a mix of options.
    mixes: ClassVar[bool] = False
    # Whether `needed` grows with the planned replicas, so that one more can be worse.
    need_grows: ClassVar[bool] = False
    # Whether the need is worked out, not stated. A plan then reports it, and a range of replicas
    # that falls short of it makes the plan infeasible instead of the model invalid.
    need_is_derived: ClassVar[bool] = False
    # The keys of a module that it cannot go with.
    excludes: ClassVar[tuple[str, ...]] = ()

    @classmethod
    @abstractmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        """Whether a module, as it is written, means this scheme."""

    @property
    def fewest(self) -> int:
        """The replicas without which the module cannot work."""
        return 1

    @staticmethod
    def needed(xp: ArrayModule, planned: Numbers, fewest: Numbers) -> Numbers:
        """How many of the planned replicas must work."""
        return fewest

    def parameters(self) -> tuple[float, ...]:
        """The arguments that its formula ends with. By default, its fields of those names."""
        return tuple([getattr(self, key) for key in parameter_names(self.combine, 4)])

    def fits(self, check: Checker, path: KeyPath, most: int) -> bool:
        """Whether it can work with `most` replicas. If not, it tells `check` why."""
        return True

    def for_unit(self, check: Checker, path: KeyPath, unit: Unit, most: int) -> "Redundancy":
        """With what it must know of the replica at `path`. It tells `check` of any misfit."""
        return self
