"""A variant's own keyword behaves as `rho` does, and every keyword shows in its signature."""

import copy
import inspect
import pickle
import pydoc
import warnings
from abc import ABC
from dataclasses import dataclass
from typing import ClassVar, get_args

import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem, create
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.optimize import minimize
from support import Target

import pymoo_aco
from pymoo_aco import ACO, MMAS, AntSystem
from pymoo_aco import operators as op
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.core.settings import HeldBy
from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.core.trail import TrailAlgorithm
from pymoo_aco.errors import UsageError
from pymoo_aco.study import sweep
from pymoo_aco.study.describe import describe

pytestmark = pytest.mark.filterwarnings("error")
EXPORTED = [getattr(pymoo_aco, name) for name in pymoo_aco.__all__]
ALGORITHMS = [each for each in EXPORTED if isinstance(each, type)]


@dataclass
class BestWorstUpdate(op.Update):
    gamma: float = 0.1

    def __call__(self, trails, iteration):
        trails.evaporate(self.rho)
        trails.tau[trails.path(iteration.ants.options[-1])] *= 1 - self.gamma
        trails.deposit(*iteration.elite.top(1))


class SharpSampling(op.ProportionalSampling):
    def __init__(self, gamma):
        super().__init__()
        self.gamma = gamma

    def __call__(self, trails, *arguments):
        trails.tau **= 1 + self.gamma / 10
        return super().__call__(trails, *arguments)


class Tilt(op.Penalty):
    __slots__ = ("gamma",)

    def __init__(self, gamma):
        self.gamma = gamma

    def charge(self, ants):
        return 20 * self.gamma * ants.positions[:, 0]


class StrideAnts(op.Caste):
    def __init__(self, gamma):
        self.gamma = gamma

    def __call__(self, guides, space, random_state):
        return guides.own + self.gamma * (guides.leader - guides.first)


class InUpdate(TrailAlgorithm):
    def __init__(self, *, rho=0.9, gamma=0.1, update=None, **kwargs):
        super().__init__(update=update or BestWorstUpdate(rho, gamma), **kwargs)


class InSampling(AntSystem):
    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(sampling=SharpSampling(gamma), **kwargs)


class InPenalty(MMAS):
    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(penalty=Tilt(gamma), **kwargs)


class InCaste(ACO):
    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(sampling=op.CasteSampling(StrideAnts(gamma), op.ScoutAnts()), **kwargs)


class InTwo(TrailAlgorithm):
    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(update=BestWorstUpdate(0.9, gamma), penalty=Tilt(gamma), **kwargs)


class AlsoInItself(InUpdate):
    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(gamma=gamma, **kwargs)
        self.gamma = gamma


class OnlyInItself(AntAlgorithm):
    def __init__(self, gamma=0.1, **kwargs):
        super().__init__(**{"pop_size": 10} | kwargs)
        self.gamma = gamma

    def _build(self):
        return self.gamma * self.space.random(self.n_ants, self.random_state)

    def _learn(self, colony, as_built):
        pass


class Renamed(TrailAlgorithm):
    gamma = HeldBy("update", "rho")

    def __init__(self, *, gamma=0.1, **kwargs):
        super().__init__(update=op.AntSystemUpdate(gamma), **kwargs)


variants = pytest.mark.parametrize(
    "variant",
    [InUpdate, InSampling, InPenalty, InCaste, InTwo, AlsoInItself, OnlyInItself, Renamed],
)


def last_colony(algorithm, **more):
    return minimize(Target(), algorithm, ("n_gen", 8), seed=1, **more).pop.get("X").tolist()


@variants
def test_it_is_read_and_assigned(variant):
    assigned = variant()
    assert assigned.gamma == 0.1
    assigned.gamma = 0.9
    assert assigned.gamma == 0.9
    assert describe(assigned) == describe(variant(gamma=0.9)) != describe(variant())
    assert last_colony(assigned) == last_colony(variant(gamma=0.9)) != last_colony(variant())


@variants
def test_it_is_assigned_during_a_run(variant):
    changed = last_colony(variant(), callback=lambda each: setattr(each, "gamma", 0.9))
    assert changed != last_colony(variant())


@variants
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_has_its_own(variant, clone):
    original = variant(gamma=0.3)
    copied = clone(original)
    assert copied.gamma == 0.3
    copied.parameters["gamma"].set(0.9)
    assert original.gamma == 0.3
    assert describe(copied) == describe(clone(variant(gamma=0.9)))


@variants
def test_it_is_swept_and_tuned_by_name(variant):
    swept = sweep(variant, gamma=[0.2, 0.9])
    tuned = create(variant(), {"parameters.gamma": 0.9})
    assert last_colony(tuned) == last_colony(swept[f"{variant.__name__}(gamma=0.9)"])
    assert last_colony(tuned) != last_colony(swept[f"{variant.__name__}(gamma=0.2)"])


def test_a_range_makes_it_a_hyperparameter():
    class Tuned(InUpdate):
        tuning_ranges: ClassVar = {"gamma": (0.0, 0.5), "rho": (0.8, 0.9)}

    found = HyperparameterProblem(Tuned(), None).vars
    assert found["parameters.gamma"].bounds == (0.0, 0.5)
    assert found["parameters.rho"].bounds == (0.8, 0.9)
    assert "parameters.alpha" in found


def test_without_a_range_it_is_tuned_only_if_we_know_one_by_its_name():
    class Untuned(OnlyInItself):
        def __init__(self, rho=0.9, unheard_of=1.0, **kwargs):
            super().__init__(**kwargs)
            self.rho = rho
            self.unheard_of = unheard_of

    found = HyperparameterProblem(Untuned(), None).vars
    assert found["parameters.rho"].bounds == (0.5, 0.995)
    assert "parameters.unheard_of" not in found


def test_one_of_our_names_reaches_each_operator_that_a_variant_gave_it_to():
    class Fading(op.FeasibilityFirst):
        def __init__(self, rho):
            self.rho = rho

    class Shared(TrailAlgorithm):
        def __init__(self, *, rho=0.9, **kwargs):
            super().__init__(update=op.BestAntUpdate(rho), penalty=Fading(rho), **kwargs)

    shared = Shared()
    ours = MMAS(rho=0.9, penalty=Fading(0.9))
    shared.rho = ours.rho = 0.5
    assert (shared.update.rho, shared.penalty.rho) == (0.5, 0.5)
    assert (ours.update.rho, ours.penalty.rho) == (0.5, 0.9)


def test_it_reaches_its_operator_through_pymoos_wrapper():
    wrapped = AdaptiveEpsilonConstraintHandling(InUpdate())
    wrapped.gamma = 0.9
    assert wrapped.update.gamma == 0.9


@variants
def test_a_misspelling_gets_a_suggestion(variant):
    with pytest.raises(TypeError, match="Did you mean 'gamma'"):
        variant(gama=0.5)


def test_a_variant_without_kwargs_suggests_too():
    class Closed(InUpdate):
        def __init__(self, gamma=0.1):
            super().__init__(gamma=gamma)

    assert list(inspect.signature(Closed).parameters) == ["gamma"]
    with pytest.raises(TypeError, match="Did you mean 'gamma'"):
        Closed(gama=0.5)


def test_a_keyword_that_nothing_keeps_is_refused():
    class Derived(MMAS):
        def __init__(self, *, evaporation=0.1, **kwargs):
            super().__init__(rho=1 - evaporation, **kwargs)

    algorithm = Derived(penalty=op.FeasibilityFirst())
    assert not hasattr(algorithm, "evaporation")
    with pytest.raises(UsageError, match="keeps evaporation"):
        algorithm.evaporation = 0.5


def test_a_name_that_two_operators_use_must_be_placed():
    class Unclear(ACO):
        def __init__(self, *, rate=1.5, **kwargs):
            super().__init__(penalty=op.AdaptivePenalty(rate=rate), **kwargs)

    class Clear(Unclear):
        rate = HeldBy("penalty")

    with pytest.raises(UsageError, match=r"could mean penalty\.rate and sampling\.rate"):
        Unclear().rate = 2.0
    algorithm = Clear()
    algorithm.rate = 2.0
    assert (algorithm.penalty.rate, algorithm.sampling.rate) == (2.0, 0.05)


def test_an_operator_that_only_shares_the_name_is_left_alone():
    class Own(ACO):
        def __init__(self, *, rate=0.3, **kwargs):
            super().__init__(**kwargs)
            self.rate = rate

    algorithm = Own()
    algorithm.rate = 0.4
    assert (algorithm.rate, algorithm.penalty.rate, algorithm.sampling.rate) == (0.4, 1.1, 0.05)


def test_a_keyword_named_as_a_working_attribute_warns_and_still_runs():
    @dataclass
    class Several(op.BestAntUpdate):
        elite: int = 3

    class Variant(TrailAlgorithm):
        def __init__(self, *, elite=3, **kwargs):
            super().__init__(update=Several(0.9, elite), **kwargs)

    with pytest.warns(UserWarning, match="already uses the attribute elite"):
        algorithm = Variant()
    assert minimize(Target(), algorithm, ("n_gen", 3)).algorithm.update.elite == 3


def test_our_range_does_not_bind_a_users_keyword_of_that_name():
    @dataclass
    class Noisy(op.BestAntUpdate):
        sigma: float = 0.1

    class Variant(TrailAlgorithm):
        def __init__(self, *, rho=0.9, sigma=0.1, **kwargs):
            super().__init__(update=Noisy(rho, sigma), **kwargs)

    algorithm = Variant()
    algorithm.sigma = 0.5
    assert algorithm.update.sigma == 0.5
    with pytest.raises(UsageError, match="rho must be"):
        algorithm.rho = 2


@pytest.mark.parametrize("update", [BestWorstUpdate(), op.MaxMinUpdate()])
def test_a_given_operator_overrides_it_aloud(update):
    with pytest.warns(UserWarning, match="update overrides gamma") as caught:
        InUpdate(gamma=0.5, update=update)
    assert caught[0].filename == __file__
    InUpdate(gamma=0.5, penalty=op.FeasibilityFirst(), sampling=op.GreedySampling())


def test_a_keyword_of_a_given_operator_reaches_it():
    algorithm = AntSystem(update=op.MaxMinUpdate())
    algorithm.p_best = 0.2
    assert algorithm.update.p_best == 0.2


def test_another_algorithms_keyword_warns_every_time():
    algorithm = ACO()
    with warnings.catch_warnings(record=True, action="always") as caught:
        algorithm.rho = 0.5
        algorithm.rho = 0.6
    assert [each.filename for each in caught] == [__file__] * 2


def test_a_variant_may_be_abstract_or_made_by_type():
    class Abstract(InUpdate, ABC): ...

    assert Abstract().gamma == 0.1
    assert type("Made", (InUpdate,), {}).__module__ == __name__


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, AntAlgorithm, TrailAlgorithm])
def test_an_editor_sees_the_keywords_that_are_really_taken(algorithm):
    *own, rest = list(inspect.signature(algorithm.__init__).parameters.values())[1:]
    [typed_dict] = get_args(rest.annotation)
    static = [each.name for each in own] + list(typed_dict.__annotations__)
    assert sorted(static) == sorted(inspect.signature(algorithm).parameters)
    assert set(CommonKeywords.__annotations__) <= set(static)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_default_in_a_signature_is_the_real_one(algorithm):
    for name, parameter in inspect.signature(algorithm).parameters.items():
        assert describe(algorithm(**{name: parameter.default})) == describe(algorithm()), name


@pytest.mark.parametrize("algorithm", [MMAS, InUpdate, OnlyInItself])
def test_help_shows_the_common_keywords(algorithm):
    heading = pydoc.plain(pydoc.render_doc(algorithm)).partition("Method resolution order")[0]
    assert all(name in heading for name in ("pop_size", "repair", "seed"))


def test_what_a_variant_supplies_itself_is_not_shown():
    assert "update" not in inspect.signature(InTwo).parameters
    assert inspect.signature(InTwo).parameters["gamma"].default == 0.1
