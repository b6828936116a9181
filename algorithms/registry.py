"""The built-in methods by name."""

from islands.algorithms.base import Algorithm, CompiledAlgorithm, NumPyAlgorithm
from islands.algorithms.de import DifferentialEvolution
from islands.algorithms.hs import HarmonySearch
from islands.algorithms.msa import MelodySearch
from islands.algorithms.settings import not_one_of

METHODS: tuple[type[Algorithm], ...] = (
    HarmonySearch,
    MelodySearch,
    DifferentialEvolution,
)
REGISTRY = {method.name: method for method in METHODS}


def names() -> list[str]:
    return list(REGISTRY)


def get(name: str, **settings: object) -> Algorithm:
    """The built-in method of that name, with any settings changed."""
    if name not in REGISTRY:
        raise ValueError(not_one_of("algorithm", name, [*names(), "auto"]))
    return REGISTRY[name](**settings)


def as_algorithm(choice: object) -> Algorithm:
    if isinstance(choice, str):
        return get(choice)
    if isinstance(choice, CompiledAlgorithm | NumPyAlgorithm):
        return choice
    if isinstance(choice, type) and issubclass(choice, Algorithm):
        raise TypeError(f"algorithm must be an instance, not a class: write {choice.__name__}().")
    raise TypeError(
        f"algorithm must be a name such as 'de', an instance from islands.algorithms or of a subclass of "
        f"NumPyAlgorithm, or a list of those, not {choice!r}."
    )
