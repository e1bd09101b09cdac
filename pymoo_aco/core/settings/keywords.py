"""Making every keyword of a constructor an attribute that acts, wherever its value is kept."""

import inspect
import sys
import warnings
from abc import ABCMeta
from functools import cache, lru_cache
from typing import Any, TypeVar

from pymoo.core.algorithm import Algorithm

from pymoo_aco import checks
from pymoo_aco.core.settings import assigning, signatures
from pymoo_aco.core.settings.overriding import warn_of_overridden
from pymoo_aco.core.settings.signatures import keywords_of, own_keywords

T = TypeVar("T")


class AlgorithmClass(ABCMeta):
    """The metaclass of ant algorithms. It shows all their keywords, and knows when one is made.

    It derives from `ABCMeta` so that a variant may also be an `ABC`.
    """

    def __new__(
        mcs, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **kwargs: Any
    ) -> "AlgorithmClass":
        # A class made by calling `type`, as pymoo's wrappers are, would seem to belong to `abc`.
        caller = sys._getframe(1).f_globals.get("__name__")  # noqa: SLF001
        return super().__new__(mcs, name, bases, {"__module__": caller} | namespace, **kwargs)

    @property
    def __signature__(cls) -> inspect.Signature:
        """What `help` and `inspect.signature` show."""
        return signatures.full_signature(cls)

    def __call__(cls: type[T], *args: Any, **kwargs: Any) -> T:
        outermost = signatures.constructor_chain(cls)[0]
        if not signatures.passes_keywords_on(outermost):  # Python would not suggest a spelling
            checks.known_keywords(cls.__name__, kwargs, own_keywords(outermost))
        algorithm = cls.__new__(cls, *args, **kwargs)
        vars(algorithm)[assigning.BEING_MADE] = True
        cls.__init__(algorithm, *args, **kwargs)
        vars(algorithm).pop(assigning.BEING_MADE, None)
        warn_of_overridden(algorithm, kwargs)
        made: type = cls
        for name in _clashing_keywords(made):
            warnings.warn(
                f"{cls.__name__} already uses the attribute {name} for its own work, so the "
                "keyword of that name cannot be read or assigned. Give the keyword another name.",
                stacklevel=2,
            )
        return algorithm


class KeywordAlgorithm(Algorithm, metaclass=AlgorithmClass):
    """An algorithm whose keywords can be read and assigned, though its operators hold them.

    The keywords are those of its constructors, so a variant declares nothing. An assignment acts,
    warns or is refused.
    """

    def __getattr__(self, name: str) -> Any:
        """Python asks this only for what the algorithm does not have itself."""
        if name in _routed_names(type(self)):
            return assigning.read(self, name)
        return object.__getattribute__(self, name)  # which raises the usual error

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _routed_names(type(self)):
            assigning.assign(self, name, value, is_our_keyword=name in _our_keywords())
        else:
            object.__setattr__(self, name, value)


@cache
def _our_keywords() -> frozenset[str]:
    """What any algorithm of this package takes."""
    names: set[str] = set()
    for cls in signatures.our_subclasses(KeywordAlgorithm):
        names.update(own_keywords(cls))
    return frozenset(names)


@lru_cache(maxsize=256)
def _routed_names(cls: type) -> frozenset[str]:
    """The keywords that may need an operator: the class's own, and those it could be taken to have.

    pymoo's are plain attributes, and a descriptor or property sees to its own name.
    """
    names = (keywords_of(cls) | _our_keywords()) - keywords_of(Algorithm)
    names -= signatures.working_attributes(cls, names)
    return frozenset(
        name
        for name in names
        if not inspect.isdatadescriptor(inspect.getattr_static(cls, name, None))
    )


@lru_cache(maxsize=256)
def _clashing_keywords(cls: type) -> list[str]:
    return sorted(signatures.working_attributes(cls, keywords_of(cls)))
