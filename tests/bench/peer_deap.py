"""The preset t-maze-double as a researcher would write it without neuromod, in DEAP and NumPy.

This is the matrix genome and the spatial tournament of docs/t-maze.md; peer_maze.py simulates the
lifetimes. Run by itself, it evolves and prints its log: peer_deap.py [GENERATIONS] [SEED].
"""

import sys

import numpy as np
from deap import base, creator, tools

from peer_genome import RULE_GENES, Genome, decode
from peer_maze import SENSES, Flags, Floats, live

POPULATION, SEGMENT, MAX_NEURONS = 1000, 5, 16
CROSSOVER, INSERTION, DUPLICATION, DELETION = 0.1, 0.04, 0.02, 0.06
STEP, PRECISION = 2, 180

creator.create("Fitness", base.Fitness, weights=(1.0,))


class Individual(Genome):
    """Operators replace its arrays and never write to them, so a clone need not copy them."""

    def __init__(self, modulatory: Flags, rule: Floats, matrix: Floats) -> None:
        super().__init__(modulatory, rule, matrix)
        self.fitness = creator.Fitness()

    def clone(self) -> "Individual":
        return Individual(self.modulatory, self.rule, self.matrix)

    def rearrange(self, neurons: list[int]) -> None:
        """Makes its neuron i a copy of its neuron neurons[i]."""
        self.modulatory = self.modulatory[neurons]
        self.matrix = self.matrix[neurons][:, [*range(SENSES), *(SENSES + i for i in neurons)]]


def genes(rng: np.random.Generator, *shape: int) -> Floats:
    return 2 * rng.random(shape, np.float32) - 1


def create(rng: np.random.Generator) -> Individual:
    return Individual(np.array([False, True]), genes(rng, RULE_GENES), genes(rng, 2, SENSES + 2))


def cross(child: Individual, mate: Individual, rng: np.random.Generator) -> None:
    rows = min(len(child), len(mate))
    block = np.s_[:rows, :SENSES + rows]
    point = rng.integers(rows * (SENSES + rows))
    child.matrix = child.matrix.copy()
    child.matrix[block].flat[point:] = mate.matrix[block].flat[point:]


def insert(child: Individual, rng: np.random.Generator) -> None:
    if len(child) < MAX_NEURONS:
        matrix = genes(rng, len(child) + 1, SENSES + len(child) + 1)
        matrix[:-1, :-1] = child.matrix
        child.matrix, child.modulatory = matrix, np.append(child.modulatory, rng.random() < 0.5)


def duplicate(child: Individual, rng: np.random.Generator) -> None:
    if len(child) < MAX_NEURONS:
        child.rearrange([*range(len(child)), rng.integers(len(child))])


def delete(child: Individual, rng: np.random.Generator) -> None:
    if len(child) > 1:
        lost = rng.integers(1, len(child))
        child.rearrange([i for i in range(len(child)) if i != lost])


def mutate(children: list[Individual], rng: np.random.Generator) -> None:
    """Adds +-STEP exp(-PRECISION u) to every gene of every child, in one pass."""
    flat = np.concatenate([part for child in children
                           for part in (child.rule, child.matrix.ravel())])
    u = genes(rng, len(flat))
    # Past exp(-80) the steps would be subnormal, and slow.
    flat += np.copysign(STEP * np.exp(np.maximum(-PRECISION * np.abs(u), -80)), u)
    flat.clip(-1, 1, out=flat)
    start = 0
    for child in children:
        middle, end = start + RULE_GENES, start + RULE_GENES + child.matrix.size
        child.rule, child.matrix = flat[start:middle], flat[middle:end].reshape(child.matrix.shape)
        start = end


def select(population: list[Individual], rng: np.random.Generator) -> list[int]:
    """The spatial tournament: for each place of the ring, the place of its segment's best."""
    fitness = np.array([each.fitness.wvalues[0] for each in population])
    segments = np.roll(np.arange(len(population)), rng.integers(len(population)))
    segments = segments.reshape(-1, SEGMENT)
    winners = np.empty(len(population), int)
    winners[segments] = np.take_along_axis(segments, fitness[segments].argmax(1)[:, None], 1)
    return winners.tolist()


def make_toolbox(seed: int) -> base.Toolbox:
    rng = np.random.default_rng(seed)
    toolbox = base.Toolbox()
    for operator in (create, cross, insert, duplicate, delete, mutate, select, live):
        toolbox.register(operator.__name__, operator, rng=rng)
    toolbox.register("population", tools.initRepeat, list, toolbox.create, POPULATION)
    toolbox.register("clone", Individual.clone)
    toolbox.register("chosen", lambda items, chance: [
        items[i] for i in np.flatnonzero(rng.random(len(items)) < chance)])
    toolbox.register("pick", lambda items: items[rng.integers(len(items))])
    return toolbox


def breed(population: list[Individual], toolbox: base.Toolbox) -> list[Individual]:
    """Each segment's best stays as it is, and is the parent of the others."""
    winners = toolbox.select(population)
    offspring = [toolbox.clone(population[winner]) for winner in winners]
    children = [offspring[place] for place, winner in enumerate(winners) if place != winner]
    for child in toolbox.chosen(children, CROSSOVER):
        toolbox.cross(child, toolbox.pick(population))
    for operator, chance in ((toolbox.insert, INSERTION), (toolbox.duplicate, DUPLICATION),
                             (toolbox.delete, DELETION)):
        for child in toolbox.chosen(children, chance):
            operator(child)
    toolbox.mutate(children)
    return offspring


def evolve(generations: int, seed: int, population: list[Individual] | None = None,
           verbose: bool = False) -> tools.Logbook:
    """Evaluates that many generations, of which the first is `population`, or else random."""
    toolbox, log = make_toolbox(seed), tools.Logbook()
    population = population or toolbox.population()
    for generation in range(generations):
        if generation > 0:
            population = breed(population, toolbox)
        scores = toolbox.live(decode(population))
        for each, score in zip(population, scores.tolist()):
            each.fitness.values = (score,)
        log.record(generation=generation, best=scores.max(), mean=scores.mean(),
                   neurons=sum(map(len, population)) / len(population))
        if verbose:
            print(log.stream, flush=True)
    return log


if __name__ == "__main__":
    evolve(generations=int(sys.argv[1]) if len(sys.argv) > 1 else 1000,
           seed=int(sys.argv[2]) if len(sys.argv) > 2 else 1, verbose=True)
