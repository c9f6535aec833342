"""The village model as one would write it in plain Mesa, Starsim and LASER; and a bare loop.

The three take the paper's yearly rates from hiv2sim's compiled code, so none pays for working them
out. They impose HIV-1 and therapy as fractions, and name no infectors: they do less than our
engines. Each function runs one replicate, and returns the adults and the infected by year.
"""

import functools

import numpy as np

from hiv2sim.aggregate.village.inputs import HIV1, HIV2, N_AGES
from hiv2sim.aggregate.village.rates import new_rates, set_rates
from hiv2sim.data.curves import AGES, FIRST_AGE, LAST_AGE


def starting_people(plan, random):
    """The age and HIV-2 status of everyone at the stochastic start."""
    expected = np.concatenate([plan.susceptible, plan.infected])
    counts = np.floor(expected + random.random(len(expected))).astype(int)
    infected = np.repeat([False, True], N_AGES)
    return np.repeat(np.tile(AGES, 2), counts), np.repeat(infected, counts)


def rates_for(plan, index, susceptible, infected):
    rates = new_rates(1)
    set_rates(
        plan.inputs, index, np.asarray(susceptible, float), np.asarray(infected, float), rates
    )
    return rates


def plain_mesa():
    import mesa

    class Adult(mesa.Agent):
        def __init__(self, model, age, infected):
            super().__init__(model)
            self.age = age
            self.infected = infected

        def step(self):
            model, index = self.model, self.age - FIRST_AGE
            removal = model.carrier_removal if self.infected else model.removal
            if self.random.random() < removal[index] or self.age == LAST_AGE:
                self.remove()
                return
            if not self.infected and self.random.random() < model.infection[index]:
                self.infected = True
            self.age += 1

    class Community(mesa.Model):
        def __init__(self, plan, seed):
            super().__init__(rng=seed)
            self.plan, self.history = plan, []
            for age, infected in zip(*starting_people(plan, self.rng), strict=True):
                Adult(self, int(age), bool(infected))

        def step(self):
            counts = [[0] * N_AGES, [0] * N_AGES]
            for adult in self.agents:
                counts[adult.infected][adult.age - FIRST_AGE] += 1
            rates = rates_for(self.plan, len(self.history), *counts)
            self.history.append((len(self.agents), sum(counts[True])))
            self.removal, self.infection = rates.removal.tolist(), rates.infection.tolist()
            self.carrier_removal = rates.carrier_removal.tolist()
            self.agents.do("step")
            for _ in range(round(self.plan.inputs.births[0])):
                Adult(self, FIRST_AGE, False)

    def run(plan, seed):
        model = Community(plan, seed)
        for _ in plan.inputs.contacts:
            model.step()
        return np.array(model.history).T

    return run


def starsim():
    import starsim as ss

    class Hiv2(ss.Disease):
        def __init__(self, plan, ages, infected):
            super().__init__()
            self.tables = lambda: plan  # Starsim copies and searches what a module holds.
            self.start = lambda: (ages, infected)
            self.define_states(ss.BoolState("infected"))
            self.removal, self.infection = ss.bernoulli(p=0), ss.bernoulli(p=0)
            self.history = []

        def init_post(self):
            super().init_post()
            self.sim.people.age[:], self.infected[:] = self.start()

        def step(self):
            people, plan = self.sim.people, self.tables()
            everyone, infected = people.auids, self.infected.values
            index = people.age.values.astype(int) - FIRST_AGE
            counts = np.bincount(index + N_AGES * infected, minlength=2 * N_AGES).reshape(2, -1)
            rates = rates_for(plan, self.ti, *counts)
            self.history.append((counts.sum(), counts[1].sum()))
            removal = np.concatenate([rates.removal, rates.carrier_removal])
            removal[[N_AGES - 1, -1]] = 1
            self.removal.set(p=removal[index + N_AGES * infected])
            leaving = self.removal.rvs(everyone)
            people.request_death(everyone[leaving])
            at_risk = ~(leaving | infected)
            self.infection.set(p=rates.infection[index[at_risk]])
            self.infected[self.infection.filter(everyone[at_risk])] = True
            people.age[people.grow(round(plan.inputs.births[0]))] = FIRST_AGE - 1

    def run(plan, seed):
        ages, infected = starting_people(plan, np.random.default_rng(seed))
        sim = ss.Sim(
            n_agents=len(ages),
            diseases=Hiv2(plan, ages, infected),
            start=plan.inputs.first_year,
            stop=plan.inputs.first_year + len(plan.inputs.contacts) - 1,
            dt=1.0,
            use_aging=True,
            rand_seed=seed,
            verbose=0,
            copy_inputs=False,
        )
        sim.run(shrink=False)
        return np.array(sim.diseases[0].history).T

    return run


def laser():
    import numba
    from laser.core import LaserFrame
    from laser.core import random as laser_random

    susceptible, infected, gone = range(3)

    @numba.njit(parallel=True, nogil=True)
    def census(age, state):
        counts = np.zeros((numba.get_num_threads(), 3, N_AGES), np.int64)
        for i in numba.prange(len(age)):
            counts[numba.get_thread_id(), state[i], age[i]] += 1
        return counts.sum(axis=0)

    @numba.njit(parallel=True, nogil=True)
    def step(age, state, removal, carrier_removal, infection):
        for i in numba.prange(len(age)):
            if state[i] == gone:
                continue
            leaving = carrier_removal[age[i]] if state[i] == infected else removal[age[i]]
            draw = np.random.random()  # noqa: NPY002 (LASER seeds this generator)
            if draw < leaving or age[i] == N_AGES - 1:
                state[i] = gone
                continue
            # One draw serves both decisions, as a user who wanted speed would have it.
            if state[i] == susceptible and draw < leaving + (1 - leaving) * infection[age[i]]:
                state[i] = infected
            age[i] += 1

    def run(plan, seed):
        ages, carriers = starting_people(plan, laser_random.seed(seed))
        births, history = round(plan.inputs.births[0]), []
        people = LaserFrame(len(ages) + births * len(plan.inputs.contacts), len(ages))
        people.add_scalar_property("age", np.uint8)
        people.add_scalar_property("state", np.uint8)
        people.age[: people.count], people.state[: people.count] = ages - FIRST_AGE, carriers
        for index in range(len(plan.inputs.contacts)):
            age, state = people.age[: people.count], people.state[: people.count]
            counts = census(age, state)[:gone]
            rates = rates_for(plan, index, *counts)
            history.append((counts.sum(), counts[infected].sum()))
            step(age, state, rates.removal, rates.carrier_removal, rates.infection)
            if index % 2:
                people.squash(state != gone)
            start, end = people.add(births)
            people.age[start:end], people.state[start:end] = 0, susceptible
        return np.array(history).T

    return run


def bare_loop():
    """No epidemic: only the keyed draws that our engine cannot do without.

    They are three in each life, and one in each year with either virus. It returns the
    deterministic counts, from which it takes how many to make.
    """
    import numba

    from hiv2sim.abm.village.draws import lifetime_draws
    from hiv2sim.aggregate.streams import uniform

    @numba.njit
    def draw(key, lives, infected_years):
        hits = 0
        for member in range(lives):
            _, removal, hiv1, hiv2 = lifetime_draws(key, member)
            hits += (removal < 0.05) + (hiv1 < 0.05) + (hiv2 < 0.05)
        for year in range(infected_years):
            hits += uniform(key, year) < 0.05
        return hits

    @functools.cache
    def sizes(plan):
        people = plan.turnover.expected[:-1].sum(axis=(1, 3))
        lives = people[0].sum() + plan.inputs.births[1:-1].sum()
        counts = np.array([people.sum(axis=1), people[:, HIV2:].sum(axis=1)])
        return int(lives), int(people[:, HIV1:].sum()), counts

    def run(plan, seed):
        lives, infected_years, counts = sizes(plan)
        draw(seed, lives, infected_years)
        return counts

    return run
