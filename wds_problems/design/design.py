"""One design in full, for people to read."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.definition.as_built import as_built_definition
from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import ALWAYS_SHOWN, IMPLIED_KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.design import accounts, budget_wording, choice_rows, ratings, wording
from wds_problems.design.capital import capital_of
from wds_problems.design.cautions.gathering import all_cautions
from wds_problems.design.checking.differences import file_differences
from wds_problems.design.checking.fire_flows import FireFlow, fire_flows
from wds_problems.design.checking.load_file import case_named, load_file
from wds_problems.design.checking.verdicts import CaseVerdicts
from wds_problems.design.design_file import apply_design
from wds_problems.design.equipment import Equipment, with_new_equipment
from wds_problems.design.events import at_worst_starts
from wds_problems.design.fault_causes import explain_faults
from wds_problems.design.operation import wording as operation_wording
from wds_problems.design.operation.operation import PumpOperation
from wds_problems.design.phasing.order import order_of_works
from wds_problems.design.phasing.steps import OrderOfWorks
from wds_problems.design.round_trip import RoundTrip, round_trip
from wds_problems.design.standby import StationPower, standby_power
from wds_problems.design.stress import wording as stress_wording
from wds_problems.design.stress.later_days import LaterDays, later_days
from wds_problems.design.stress.stress_test import StressTest
from wds_problems.design.summary import Margin, Row, Summary
from wds_problems.design.survey import Survey, margins_of
from wds_problems.design.timeline import Timeline, timeline
from wds_problems.design.twins import unless_repeated
from wds_problems.design.workmanship import Workmanship, workmanship_in_words, workmanship_of
from wds_problems.errors import InputError
from wds_problems.evaluation.days.lasting import LastingCheck
from wds_problems.evaluation.fine_step import NOT_RUN, as_one_column, step_in_words
from wds_problems.evaluation.goal import StatedGoal
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.evaluation.sweep import BlockWatcher, Sweep, solve_designs, tightest_cases
from wds_problems.formats.files import PathLike, is_among, write_atomically
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.engine import Engine, epanet_steps
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solver import HydraulicSolver
from wds_problems.words import Caution, money

MOST_FAULTS = 10


class Design(Summary):
    """A design as EPANET solves it, in the network's units.

    `choices` has every decision, `changes` those that alter the network, and `before` is the
    network as it stands. `margins` holds every stated limit and any safeguard that fails, the
    tightest first, and `safeguards` all of those. `diameters` maps each pipe to its diameter (0 if
    closed), and `pressures` each junction to its least pressure over all loads and steps. `faults`
    say what makes it infeasible whatever the limits, and `failure` why one that is not `solved` has
    no result. `cautions` are what an engineer should know all the same. `verdict` is feasible or
    not in words, with any safeguard that gives way or alone fails, and any later day that fails.
    `stress_test` is a `StressTest`, or None if that is switched off. `operation` has the pumps'
    spells and bill. `workmanship` counts its sites and reversals, `order_of_works` ranks its works,
    and `shortfall` weighs what it misses. `carbon` and `leakage` are None where they are not
    counted. `capital` is the price of its works, and `standby` has each station's standby power.
    """

    worded_objectives = accounts.HAVE_SENTENCES

    def __init__(
        self,
        definition: Definition,
        epanet: EpanetEngine,
        x: np.ndarray,
        problem: Problem,
        screen: Engine | None = None,
        lasting: LastingCheck | None = None,
    ) -> None:
        """With a `screen`, that solves every case, and EPANET the tightest.

        Without the problem's `lasting` check, it is judged on its stated period alone.
        """
        options = definition.options(x[None])
        if lasting is None:
            alone = replace(definition, lasting=False, fine_step=0)
            lasting = LastingCheck(alone, Engine(definition.model))
        self._lasting = lasting
        self._endurance = lasting.confirm(options)
        if self._endurance.definition is not lasting.definition:
            definition = self._endurance.definition
            epanet = EpanetEngine(definition.model)
            screen = screen and screen.for_model(definition.model)
        self.definition = definition
        self.problem = problem
        self._epanet = epanet
        self._screen = screen
        self._survey = Survey(definition)
        self._unseen: list[Block] = []
        self.x = options[:, 0].astype(int)
        self.hydraulics = self._solve(options)
        self.cost = float(self.hydraulics.cost[0])
        F = self.hydraulics.F
        self.simulation = definition.simulation
        self.solved = bool(self.hydraulics.solved[0])
        self.feasible = bool((self.hydraulics.G <= 0).all()) and self._endurance.lasts
        self._at_fine_step: HydraulicResult | None = None
        if lasting.fine and self.feasible:
            self._at_fine_step = lasting.fine.in_epanet(options)
            self.feasible = bool((self._at_fine_step.G <= 0).all())
            if self.feasible and lasting.fine.counts_in_cost:
                F = lasting.fine.with_costs(F, self._at_fine_step.cost)
                self.cost = max(self.cost, float(self._at_fine_step.cost[0]))
        self._goal = StatedGoal(definition)
        if definition.budget is not None:
            self.feasible &= self.is_within_budget
        F = self._goal.with_later_failures(F, self._whole_G)
        self.objectives = {}
        for objective, value in zip(definition.criteria, F[0], strict=True):
            self.objectives[objective.name] = float(value * objective.sign)
        self.equipment = Equipment(definition.model, self.x)
        self.is_yearly = definition.context.annuity.is_yearly
        network = definition.model.network
        diameters = self.hydraulics.diameter[0].round(8)
        pipes = np.flatnonzero(network.is_pipe & self.equipment.has_link)
        self.diameters = {network.link_ids[link]: float(diameters[link]) for link in pipes}

    def _solve(self, options: np.ndarray) -> HydraulicResult:
        definition = self.definition
        # One block can wait until its margins are wanted. Of several, none is kept.
        watch: BlockWatcher = self._survey.take
        if len(definition.model.blocks) == 1:
            watch = self._unseen.append
        engine = self._screen or self._epanet
        result = solve_designs(definition, engine, options, 1, ["shortfall"], watch)
        if self._screen and isinstance(result, Sweep):
            for case in tightest_cases(definition, result.limit_violations[0]):
                result.solve_again(case, self._epanet)
        return result

    @property
    def _whole_G(self) -> np.ndarray:
        """As the definition's G for a batch of one."""
        columns = [self.hydraulics.G[0], self._endurance.violations]
        if self._at_fine_step:
            columns.append(as_one_column(self._at_fine_step.G))
        elif self.definition.fine_step:
            columns.append(np.array([NOT_RUN]))
        return np.concatenate(columns)[None]

    @property
    def is_within_budget(self) -> bool:
        if self.definition.budget is None:
            return True
        return bool(self._goal.overspending(np.array(self.cost)) <= 0)

    @property
    def is_admissible(self) -> bool:
        """Feasible; or where limits are traded for money, within the budget and what is firm."""
        if self.definition.is_as_built or not self.definition.trades_limits:
            return self.feasible
        F = self.hydraulics.F
        return self.is_within_budget and bool(self._goal.outputs(F, self._whole_G)[1].max() <= 0)

    @property
    def lasts(self) -> bool:
        """Whether it passes the long runs, if it must."""
        return self._endurance.lasts

    @cached_property
    def shortfall(self) -> float:
        """How far it misses the limits, times the demand that is affected: see docs/budget.md."""
        if self.definition.trades_limits:
            return self.objectives["shortfall"]
        return float(self.hydraulics.shortfall[0] + self._goal.later_failures(self._whole_G)[0])

    @cached_property
    def workmanship(self) -> Workmanship:
        """Its sites, short works, changes of size and reversals."""
        return workmanship_of(self.definition, self.x, self.block_of(0))

    @property
    def workmanship_notes(self) -> list[str]:
        return workmanship_in_words(self.workmanship, self.before.workmanship, self.definition)

    @cached_property
    def order_of_works(self) -> OrderOfWorks:
        """Its works in the order in which to build them."""
        return order_of_works(self)

    @property
    def study(self) -> Definition:
        return self.definition  # its released name

    @study.setter
    def study(self, definition: Definition) -> None:
        self.definition = definition

    @property
    def survey(self) -> Survey:
        while self._unseen:
            self._survey.take(self._unseen.pop())
        return self._survey

    @property
    def is_screened(self) -> bool:
        """Whether EPANET solved only the tightest of very many fires and outages."""
        return self._screen is not None

    def block_of(self, case: int) -> Block:
        # Of very many cases no solution is kept, so the one that is wanted is solved again.
        model = self.definition.model
        options = self.hydraulics.options
        if len(model.blocks) == 1:
            return self.hydraulics.block
        engine: HydraulicSolver = self._epanet
        if self._screen and model.cases[case].is_pooled:
            engine = self._screen
        cases = range(case, case + 1)
        return Block(model, cases, engine.solve(options, 1, True, cases=cases)[0], options)

    @cached_property
    def pressures(self) -> dict[str, float]:
        network = self.definition.model.network
        if not self.solved:
            return {}
        lowest = (self.survey.overall.head_low - network.elevation) / network.units.pressure
        junctions = np.flatnonzero(self.equipment.has_node[: network.n_junctions])
        return {network.node_ids[node]: float(lowest[node]) for node in junctions}

    @cached_property
    def _all_margins(self) -> list[Margin]:
        # Today's network may lose supply in one outage, and still be worth judging in the rest.
        if not (self.solved or self.definition.is_as_built):
            return []
        model = self.definition.model
        margins = at_worst_starts(unless_repeated(self.survey.all_margins(), model), model)
        if self._holds_in_normal_cases:  # else the long runs would only repeat that failure
            for days in self.long_runs:
                margins += days.margins
        margins += [each for each in self._fine_step_margins() if each.margin < 0]
        return sorted(margins, key=lambda each: each.margin)

    def _fine_step_margins(self) -> Iterator[Margin]:
        fine = self._at_fine_step
        if fine is None or not fine.solved[0]:
            return
        for limits in fine.definition.limits.sets:
            load = fine.definition.model.cases[limits.case].name
            for margin in margins_of(fine.block, limits, only_worst=False):
                yield margin._replace(load=load).at(margin.time, margin.start_clock)

    @cached_property
    def operation(self) -> PumpOperation | None:
        """None unless it has pumps, and they run through a whole period."""
        model = self.definition.model
        balances = not self.hydraulics.solution.failure[0, 0]
        if not (model.network.pumps and model.cases[0].duration and balances):
            return None
        return PumpOperation(self.hydraulics, epanet_steps(model, 0, self.hydraulics.options))

    @property
    def _holds_in_normal_cases(self) -> bool:
        own = [self.survey.margins.get(case, []) for case in self.definition.normal_cases]
        return all(each.margin >= 0 for margins in own for each in margins)

    @cached_property
    def long_runs(self) -> list[LaterDays]:
        """Those that `lasting` has put it to, in order. None follows one that fails."""
        pairs = zip(self._endurance.courses, self._lasting.engines, strict=True)
        return [later_days(course, engine) for course, engine in pairs if course]

    @cached_property
    def stress_test(self) -> StressTest | None:
        if not self.definition.has_stress_test:
            return None
        return StressTest(self.hydraulics, self._lasting.simulator, self.long_runs, self.feasible)

    @property
    def _fails_later(self) -> bool:
        """Of a design that is feasible, but need not last."""
        test = self.stress_test
        if not (self.feasible and test):
            return False
        return bool(stress_wording.how_it_fails(test.days, test.fine_step))

    @cached_property
    def sound_cases(self) -> np.ndarray:
        """For each case, whether its heads and flows mean anything."""
        return self.hydraulics.solution.is_sound[:, 0]

    @property
    def given_way(self) -> list[Margin]:
        """The safeguards that it fails, and is let off because no design was found to mend them."""
        return sorted(self.survey.given_way.values(), key=lambda each: each.margin)

    @property
    def proviso(self) -> str:
        said = wording.proviso(self)
        if self.stress_test and self._fails_later:
            return stress_wording.with_later_failure(said, self.stress_test)
        if self._at_fine_step and not self.feasible:
            return f"as it fails at a step of {step_in_words(self.definition)}"
        if not self._endurance.lasts and (self.hydraulics.G <= 0).all():
            return stress_wording.why_it_does_not_last(said, self.long_runs[-1], self.definition)
        return said

    @property
    def verdict(self) -> str:
        if self.feasible or not self.is_admissible:
            return super().verdict
        return budget_wording.short_of_limits(self.definition, self.lasts)

    @property
    def scope(self) -> str:
        if self._fails_later:
            return stress_wording.stated_period(self.definition)
        return ""

    @cached_property
    def margins(self) -> list[Margin]:  # type: ignore[override]
        return [each for each in self._all_margins if each.limit in ALWAYS_SHOWN or each.margin < 0]

    @cached_property
    def safeguards(self) -> list[Margin]:
        return [each for each in self._all_margins if each.limit in IMPLIED_KINDS]

    @cached_property
    def choices(self) -> list[Choice]:
        choices = list(self.definition.choices(self.definition.variables, self.x))
        margins = self._rating_margins()
        for choice in choices:
            if choice.kind == "pipe" and not choice.aspect:
                choice.rating_margin = margins.get(choice.id)
        return choices

    def _rating_margins(self) -> dict[str, float]:
        model = self.definition.model
        if model.ratings is None or not self.solved:
            return {}
        # Of fires and outages the margins have only the worst pipe, so their heads are read too.
        heads = np.nan_to_num(self.survey.overall.served_high, nan=-np.inf)
        in_loads = [each for _, each in ratings.pipe_margins(model, self.x[:, None], heads)]
        return ratings.least_margins(self.definition, [*self._all_margins, *in_loads])

    @property
    def joint_costs(self) -> dict[str, float]:
        costs = self.definition.joint_costs(self.x[:, None])
        return {table: float(cost[0]) for table, cost in costs.items()}

    @property
    def changes(self) -> list[Choice]:
        return [each for each in self.choices if each.is_change]

    @cached_property
    def before(self) -> "Design":
        if self.definition.is_as_built:
            return self
        return design_as_built(self._lasting, self.problem, self._screen)

    @property
    def energy(self) -> float:
        """Of pumping, in kWh a day."""
        return float(self.hydraulics.energy[0])

    @property
    def carbon(self) -> float | None:
        """In kg CO2-e, of the works and the pumping; for a year if costs are."""
        if not (self.definition.counts_carbon or self.definition.is_as_built):
            return None
        return accounts.carbon_of(self)

    @property
    def leakage(self) -> float | None:
        """The mean flow in the file's own demand case."""
        return accounts.leakage_of(self)

    @cached_property
    def capital(self) -> float:
        return capital_of(self.definition, self.x)

    @cached_property
    def standby(self) -> list[StationPower]:
        return standby_power(self.definition, self.x)

    @cached_property
    def mapped_network(self) -> Network:
        """The user's, with the tanks, pumps and valves that it builds."""
        return with_new_equipment(self.definition, self.x[None])

    @property
    def excused(self) -> dict[str, list[str]]:
        """For each outage, the junctions with demand that no design could supply during it."""
        network = self.definition.model.network
        excused = {}
        for case in self.definition.model.cases:
            names = [network.node_ids[node] for node in case.excused if network.has_demand[node]]
            if names:
                excused[case.name] = names
        return excused

    def choices_of(self, index: int, option_index: int) -> Iterator[Choice]:
        """What an option of the variable at this index would mean for each of its elements."""
        variable = self.definition.variables[index]
        decision = variable.decision
        own = [variable]
        if not decision.has_tables:  # an element's variables then decide together
            own = [each for each in self.definition.variables if each.decision is decision]
            own = [each for each in own if each.ids == variable.ids]
        x = self.x.copy()
        x[index] = option_index
        return self.definition.choices(own, x)

    def margins_of(self, limits: LimitSet, only_worst: bool) -> Iterator[Margin]:
        return margins_of(
            self.block_of(limits.case), self.definition.limits.in_full(limits), only_worst
        )

    @cached_property
    def faults(self) -> list[str]:  # type: ignore[override]
        result = self.hydraulics
        sentences = explain_faults(self._epanet, result.options, result.solution)
        faults = list(islice(sentences, MOST_FAULTS))
        if self._at_fine_step and self._lasting.fine:
            epanet = self._lasting.fine.engine.reference
            sentences = explain_faults(epanet, result.options, self._at_fine_step.solution)
            faults += islice(sentences, MOST_FAULTS)
        if not self.is_within_budget:
            faults.append(f"It costs more than the budget of {money(self.definition.budget or 0)}.")
        if faults or self._endurance.lasts:
            return faults
        last = self.long_runs[-1]
        # A limit that fails is among the margins, unless a fault later that day has voided them.
        if last.fault or last.holds or not last.margins:
            return [f"Run on, it {last.summary}."]
        return []

    @property
    def failure(self) -> str:
        if self.solved or not self.faults:
            return ""
        return self.faults[0]

    def compare_with(self, inp: InpFile, own_times: bool = True) -> RoundTrip:
        """Opens a file afresh in EPANET, to see whether it is this design."""
        return round_trip(inp, self.definition, self.block_of(0), own_times)

    @cached_property
    def written(self) -> RoundTrip:
        """How the file that `write_inp` writes compares."""
        return self.compare_with(self.to_inp())

    @cached_property
    def cautions(self) -> list[Caution]:  # type: ignore[override]
        return all_cautions(self, self._at_fine_step)

    def steps(self, load: str = "base") -> Timeline:
        """Every hydraulic step of a load, up to any failure. It is named as for `write_inp`.

        An event's times count from the start of the normal run.
        """
        case = case_named(self.case_verdicts, load)
        steps = epanet_steps(self.definition.model, case, self.hydraulics.options)
        return timeline(self.equipment, steps)

    def table(self) -> list[Row]:
        """One row a decided element."""
        return choice_rows.all_rows(self.choices, self.definition.units)

    def shown_rows(self) -> list[Row]:
        """One row a change, with the old diameter beside the new."""
        return choice_rows.change_rows(self.changes, self.definition.units)

    @cached_property
    def case_verdicts(self) -> CaseVerdicts:
        return CaseVerdicts(self.hydraulics, self.survey)

    @cached_property
    def fire_flows(self) -> list[FireFlow]:
        """The flow that is available at each hydrant of each load. It is empty without fires."""
        return fire_flows(self.case_verdicts, self._lasting.simulator)

    @cached_property
    def file_differences(self) -> list[str]:
        """In sentences, how design.inp runs otherwise than the user's file, the works apart."""
        return file_differences(self.to_inp())

    def to_inp(self, load: str | None = None) -> InpFile:
        if load is None:
            return apply_design(self.definition, self.x, self.feasible)
        return load_file(self.case_verdicts, self.feasible, load)

    def write_inp(self, path: PathLike, load: str | None = None) -> None:
        """Writes the user's network file with only the design changed, or set up for a `load`.

        That is a load's name, or a case's such as `"fire: J12"`. Of fires or outages that are
        taken in turn, the load's name gives the tightest.
        """
        if is_among(path, self.definition.input_files):
            raise InputError(
                f"{path} is an input of this problem. Write the design to another file."
            )
        write_atomically(path, self.to_inp(load).to_bytes())
        if self.written.difference:
            warnings.warn(
                f"In EPANET, {path} is not this design: {self.written.difference}", stacklevel=2
            )

    def _heading(self) -> str:
        if self.definition.is_as_built:
            return ""
        return f"{len(self.changes):,} of {len(self.choices):,} elements change."

    def _cost_line(self) -> str:
        if not self.definition.is_as_built:
            return super()._cost_line()
        return f"As it stands, the network is {self.verdict}."

    def against_today(self) -> list[str]:
        return accounts.carbon_and_leakage(self, self.before) + self._costs_and_limits_today()

    def _costs_and_limits_today(self) -> list[str]:
        if self.definition.is_as_built:
            return wording.as_it_stands(self)
        lines = wording.against_today(self, self.before)
        if self.definition.trades_limits:
            lines.insert(0, budget_wording.against_today(self, self.before))
        if self.definition.has_schedules and self.operation and self.before.operation:
            bill = operation_wording.bill_against_today(self.operation, self.before.operation)
            if self.hydraulics.cost[0] == self.operation.daily_bill:  # the first line says no more
                return [*bill, *lines[1:]]
            return [lines[0], *bill, *lines[1:]]
        return lines

    @property
    def schedule_notes(self) -> list[str]:
        notes = []
        fine = self._at_fine_step
        if fine and self.feasible:
            text = f"It also holds at a step of {step_in_words(self.definition)}"
            if self.definition.energy:
                text += f", where the bill is {money(fine.daily_bill[0])} a day"
            if self.cost > self.hydraulics.cost[0]:
                text += ". The cost counts that bill, as it is the greater"
            notes.append(f"{text}.")
        if self.definition.has_schedules and self.operation:
            notes += operation_wording.what_was_replaced(self.operation)
        return notes

    @property
    def lasting_notes(self) -> list[str]:
        return wording.how_lasting_is_checked(self.definition, self.long_runs)

    def _stress_lines(self) -> list[str]:
        if self.stress_test is None:
            return []
        if self.definition.is_as_built:
            return stress_wording.beside_today(self.stress_test, None)
        return stress_wording.beside_today(self.stress_test, self.before.stress_test)

    def _notes(self) -> list[str]:
        if not self.solved:
            return []
        return [
            *wording.safeguard_cures(self),
            *wording.cost_parts(self),
            *accounts.what_is_bought(self),
            *self.workmanship_notes,
            wording.how_checked(self),
            *accounts.at_second_accuracy(self),
            *ratings.how_ratings_are_checked(self.definition),
            *self.lasting_notes,
            *self.schedule_notes,
            *wording.pressure_range(self),
        ]


def design_of(
    lasting: LastingCheck, x: np.ndarray, problem: Problem, screen: Engine | None = None
) -> Design:
    """`lasting` and any `screen` are the problem's own."""
    return Design(lasting.definition, lasting.simulator.reference, x, problem, screen, lasting)


def design_as_built(
    lasting: LastingCheck, problem: Problem, screen: Engine | None = None
) -> Design:
    """The network as it stands."""
    built = as_built_definition(lasting.definition)
    x = np.zeros(len(built.variables))
    simulator = lasting.simulator.for_model(built.model)
    return design_of(LastingCheck(built, simulator), x, problem, screen and simulator)
