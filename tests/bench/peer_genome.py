"""The matrix genome of docs/t-maze.md in NumPy, and the networks that it stands for."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from peer_maze import SENSES, Flags, Floats, Networks

RULE_GENES = 5
MAX_WEIGHT, MIN_WEIGHT, MAX_ETA = 10, 0.1, 100


class Genome:
    def __init__(self, modulatory: Flags, rule: Floats, matrix: Floats) -> None:
        self.modulatory, self.rule, self.matrix = modulatory, rule, matrix

    def __len__(self) -> int:
        return len(self.modulatory)

    @classmethod
    def from_bytes(cls, genome: bytes) -> Self:
        """From the layout in common/encodings/matrix.h."""
        neurons = genome[0]
        genes = np.frombuffer(genome, "<f4", offset=1 + neurons)
        return cls(np.frombuffer(genome, bool, neurons, 1), genes[:RULE_GENES],
                   genes[RULE_GENES:].reshape(neurons, SENSES + neurons))


def decode(population: Sequence[Genome]) -> Networks:
    size = max(map(len, population))
    matrices = np.zeros((len(population), size, SENSES + size), np.float32)
    modulatory = np.zeros((len(population), size), bool)
    for i, each in enumerate(population):
        rows, columns = each.matrix.shape
        matrices[i, :rows, :columns], modulatory[i, :rows] = each.matrix, each.modulatory
    weights = MAX_WEIGHT * matrices * matrices * matrices
    weights *= np.abs(weights) >= MIN_WEIGHT
    rule = np.array([each.rule for each in population])
    return Networks(weights, modulatory, np.c_[rule[:, :4] ** 3, MAX_ETA * rule[:, 4]])
