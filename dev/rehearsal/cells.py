"""Simulated counts with the shape and about the density of each of the paper's datasets.

`rmtspca.benchmark.data.simulate` draws every entry, which would take a quarter of an hour for the
twelve billion here. This draws only the molecules.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from rmtspca.linalg.matrices import Array


class Profile(NamedTuple):
    """What a dataset's typical cell is like."""

    molecules: int
    detected_genes: int
    cell_types: int


# Rough figures for each technology and tissue. They were not measured on the real files.
PROFILES = {
    "Zheng2017": Profile(molecules=1400, detected_genes=550, cell_types=11),
    "Luecken2021": Profile(molecules=2000, detected_genes=1200, cell_types=22),
    "Hrvatin2018": Profile(molecules=3200, detected_genes=1600, cell_types=20),
    "Jensen2022": Profile(molecules=7000, detected_genes=2600, cell_types=20),
    "Macosko2015": Profile(molecules=1400, detected_genes=800, cell_types=20),
    "Stuart2019": Profile(molecules=3000, detected_genes=900, cell_types=27),
    "Wang2020": Profile(molecules=12000, detected_genes=2800, cell_types=12),
}
RAREST_KEPT_MEAN = 0.007  # the mean count of a gene that is seen in 0.7% of cells, as QC asks
RAREST_MEAN = 1e-5  # most such genes are never seen
DEPTH_SPREAD = 0.4  # of the logarithm of a cell's molecules
MARKER_SHARE = 0.05  # of the genes, for each type
MARKER_SPREAD = 1.0  # of a marker's log fold change
OWN_TYPE_WEIGHT = 6.0  # Dirichlet weight of a cell's own type, where the others add up to 2
POOL_SIZE = 2**20  # molecules that stand for one type's expression


def gene_means(profile: Profile, n_genes: int, n_kept: int) -> Array:
    """Return the genes' mean counts, largest first, of which `n_kept` pass the gene filter.

    Among those, the log mean at rank r exceeds that of the last by a log(n_kept / r)^b.
    a and b are solved for the profile's molecules and detected genes.
    """
    log_ranks = np.log(n_kept / np.arange(1, n_kept + 1))
    dropped = np.geomspace(RAREST_KEPT_MEAN / 2, RAREST_MEAN, n_genes - n_kept)

    def means_for(a: float, b: float) -> Array:
        return np.concatenate([RAREST_KEPT_MEAN * np.exp(a * log_ranks**b), dropped])

    def misfit(parameters: Array) -> Array:
        means = means_for(*parameters)
        detected = -np.expm1(-means).sum()
        return np.log([means.sum() / profile.molecules, detected / profile.detected_genes])

    return means_for(*optimize.least_squares(misfit, [2, 0.7], bounds=(0.1, 6)).x)


def cell_depths(
    profile: Profile, n_cells: int, n_poor: int, qc: dict[str, int], rng: np.random.Generator
) -> Array:
    """Return each cell's molecules. `n_poor` cells have too few to pass the QC thresholds."""
    factors = rng.lognormal(-(DEPTH_SPREAD**2) / 2, DEPTH_SPREAD, n_cells)
    depths = np.clip(profile.molecules * factors, 2 * qc["min_genes"], qc["max_counts"] - 1)
    depths[rng.choice(n_cells, n_poor, replace=False)] = qc["min_genes"]
    return depths.astype(int)


def draw_counts(
    means: Array, depths: Array, n_types: int, rng: np.random.Generator
) -> tuple[sparse.csr_matrix, Array]:
    """Return the counts, cells × genes, and the number of each cell's type.

    A cell takes most of its molecules from its own type and some from the others, so types overlap.
    """
    pools = np.concatenate([_molecule_pool(means, rng) for _ in range(n_types)])
    pool_starts = POOL_SIZE * np.arange(n_types)
    types = rng.choice(n_types, depths.size, p=rng.dirichlet(np.full(n_types, 3)))
    weights = 2 / n_types + OWN_TYPE_WEIGHT * np.eye(n_types)

    columns = []
    values = []
    for depth, cell_type in zip(depths, types, strict=True):
        from_each_type = rng.multinomial(depth, rng.dirichlet(weights[cell_type]))
        places = np.repeat(pool_starts, from_each_type) + rng.integers(POOL_SIZE, size=depth)
        genes, counts = np.unique(pools[places], return_counts=True)
        columns.append(genes)
        values.append(counts.astype(np.int32))
    row_starts = np.cumsum([0, *map(len, columns)])
    arrays = (np.concatenate(values), np.concatenate(columns), row_starts)
    return sparse.csr_matrix(arrays, (depths.size, means.size)), types


def _molecule_pool(means: Array, rng: np.random.Generator) -> Array:
    """Return the gene of each molecule in a new type's pool."""
    is_marker = rng.random(means.size) < MARKER_SHARE
    rates = np.where(is_marker, means * rng.lognormal(0, MARKER_SPREAD, means.size), means)
    molecules = rng.multinomial(POOL_SIZE, rates / rates.sum())
    return np.repeat(np.arange(means.size, dtype=np.int32), molecules)
