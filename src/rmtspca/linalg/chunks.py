"""A matrix that is read a chunk of cells at a time, on Dask's scheduler if Dask is installed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, as_matrix
from rmtspca.linalg.row_blocks import on_row_blocks
from rmtspca.linalg.threads import n_threads

# Something that is done to a chunk's matrix once it is read, such as selecting genes.
Step = Callable[[Matrix], Matrix]


@dataclass(frozen=True)
class Chunk:
    """Some consecutive cells: where they come from, and what is done to them once they are read."""

    source: Any  # a matrix, a function that reads one, or a Dask task that gives one
    n_cells: int  # after the steps
    steps: tuple[Step, ...] = ()

    def then(self, step: Step) -> "Chunk":
        """Return the chunk with one more step, which keeps the number of cells."""
        return replace(self, steps=(*self.steps, step))

    def only(self, rows: Array | slice, n_cells: int) -> "Chunk":
        """Return the chunk with one more step, which keeps these `n_cells` rows."""
        return replace(self.then(partial(_select_rows, rows)), n_cells=n_cells)


@dataclass(frozen=True)
class Chunks:
    """A cells × genes matrix as a list of chunks. Selections and other steps are applied lazily.

    Only `each`, `total`, `load` and iteration read anything. Every piece of work is a pure function
    of one chunk, so a scheduler can repeat whatever a lost worker held.
    """

    chunks: tuple[Chunk, ...]
    n_genes: int

    @classmethod
    def of(cls, sources: list[Any], sizes: list[int], n_genes: int) -> "Chunks":
        """Make chunks of `sources`, which hold `sizes` cells, and are checked as they are read."""
        chunks = []
        first_cell = 0
        for source, n_cells in zip(sources, sizes, strict=True):
            if n_cells:
                check = partial(as_matrix, first_cell=first_cell)
                chunks.append(Chunk(source=source, n_cells=n_cells, steps=(check,)))
            first_cell += n_cells
        return cls(tuple(chunks), n_genes)

    @classmethod
    def whole(cls, X: Matrix) -> "Chunks":
        """Make a single chunk of a matrix in memory, which must be as `as_matrix` leaves it."""
        chunk = Chunk(source=X, n_cells=X.shape[0])
        return cls((chunk,), X.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of cells and of genes."""
        return sum(chunk.n_cells for chunk in self.chunks), self.n_genes

    @property
    def is_in_memory(self) -> bool:
        """Whether every source is a matrix, and none a reader or a Dask task."""
        # A Dask task seems to have every attribute, `shape` too, so it needs a test of its own.
        return all(
            hasattr(chunk.source, "shape") and not hasattr(chunk.source, "dask")
            for chunk in self.chunks
        )

    def then(self, step: Step, n_genes: int | None = None) -> "Chunks":
        """Apply `step` to each chunk as it is read. Give `n_genes` if it changes their number."""
        chunks = tuple(chunk.then(step) for chunk in self.chunks)
        return Chunks(chunks, self.n_genes if n_genes is None else n_genes)

    def then_by_cell(
        self, step: Callable[..., Matrix], per_cell: tuple[Array, ...], most_cells: int
    ) -> "Chunks":
        """Cut the chunks to at most `most_cells`, and apply `step(chunk, *rows)` lazily to each.

        Each array of `per_cell` has a row for every cell, and `rows` are the chunk's part of them.
        """
        chunks = []
        start = 0
        for piece in self._pieces(most_cells):
            stop = start + piece.n_cells
            rows = tuple(values[start:stop] for values in per_cell)
            chunks.append(piece.then(partial(_step_with_rows, step, rows)))
            start = stop
        return Chunks(tuple(chunks), self.n_genes)

    def genes(self, kept: Array) -> "Chunks":
        """Select genes, by a mask or by their positions."""
        positions = np.flatnonzero(kept) if kept.dtype == bool else kept
        if np.array_equal(positions, np.arange(self.n_genes)):
            return self
        return self.then(partial(_select_columns, positions), positions.size)

    def cells(self, kept: Array) -> "Chunks":
        """Select cells by a mask. A chunk with none of them is never read."""
        chunks = []
        start = 0
        for chunk in self.chunks:
            mask = kept[start : start + chunk.n_cells]
            start += chunk.n_cells
            if mask.any():
                chunks.append(chunk if mask.all() else chunk.only(mask, int(mask.sum())))
        return Chunks(tuple(chunks), self.n_genes)

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Return `work(chunk, *arguments)` for every chunk, in one pass."""
        if not self._uses_dask:
            return list(self._results(work, arguments))
        return _computed(self._tasks(work, arguments))

    def total(self, work: Callable[..., tuple[Any, ...]], *arguments: Any) -> tuple[Any, ...]:
        """Add up the tuples `work(chunk, *arguments)` place by place, in one pass.

        Lists among them are joined, in the order of the chunks.
        """
        if not self._uses_dask:
            return reduce(_add, self._results(work, arguments))
        import dask

        tasks = self._tasks(work, arguments)
        while len(tasks) > 1:  # added in a tree, so that few results are held at once
            pairs = [tasks[start : start + 2] for start in range(0, len(tasks), 2)]
            tasks = [dask.delayed(_add)(*pair) for pair in pairs]
        return _computed(tasks)[0]

    def __iter__(self) -> Iterator[Matrix]:
        """Read the chunks, one at a time."""
        for chunk in self.chunks:
            yield Chunks((chunk,), self.n_genes).load()  # which also computes a Dask task

    def load(self) -> Matrix:
        """Read the whole matrix into memory."""
        return stacked(self.each(_unchanged))

    def as_dask(self) -> Any:
        """Return a lazy Dask array. The chunks must come out dense, and in single precision."""
        import dask.array

        arrays = [
            dask.array.from_delayed(task, (chunk.n_cells, self.n_genes), np.float32)
            for task, chunk in zip(self._tasks(_unchanged, ()), self.chunks, strict=True)
        ]
        return dask.array.concatenate(arrays)

    def _pieces(self, most_cells: int) -> Iterator[Chunk]:
        """Cut each chunk into pieces of at most `most_cells` cells."""
        is_in_memory = self.is_in_memory
        for chunk in self.chunks:
            # Where the source itself can be cut, the earlier steps run on each cell only once.
            can_cut_source = is_in_memory and chunk.source.shape[0] == chunk.n_cells
            for start in range(0, chunk.n_cells, most_cells):
                stop = min(start + most_cells, chunk.n_cells)
                if can_cut_source:
                    yield Chunk(
                        source=chunk.source[start:stop],
                        n_cells=stop - start,
                        steps=chunk.steps,
                    )
                else:
                    yield chunk.only(slice(start, stop), stop - start)

    @property
    def _uses_dask(self) -> bool:
        """Whether the work goes to Dask's active scheduler, and not to a plain loop."""
        return not self.is_in_memory and find_spec("dask") is not None

    def _results(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Iterator[Any]:
        """Do the work on one chunk after another."""
        for chunk in self.chunks:
            yield _read_and_work(chunk.source, chunk.steps, work, arguments)

    def _tasks(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        """Return the work on each chunk as a Dask task."""
        import dask

        # As a task of their own the arguments go to a worker once, and not with every chunk.
        shared = dask.delayed(arguments, traverse=False)
        return [
            dask.delayed(_read_and_work)(chunk.source, chunk.steps, work, shared)
            for chunk in self.chunks
        ]


def stacked(parts: list[Matrix]) -> Matrix:
    """Return the matrices one below another. The result is sparse if any of them is."""
    if len(parts) == 1:
        return parts[0]
    if any(sparse.issparse(part) for part in parts):
        return sparse.vstack([sparse.csr_matrix(part) for part in parts], format="csr")
    return np.vstack(parts)


def _computed(tasks: list[Any]) -> list[Any]:
    """Return the results of Dask tasks. Unless Dask is set otherwise, it obeys the thread limit."""
    import dask

    with dask.config.set(num_workers=dask.config.get("num_workers", None) or n_threads()):
        return list(dask.compute(*tasks))


# The functions below are sent to workers, so they stand at the top level and are no lambdas.


def _read_and_work(
    source: Any,
    steps: tuple[Step, ...],
    work: Callable[..., Any],
    arguments: tuple[Any, ...],
) -> Any:
    """Read one chunk, apply its steps, and return `work(chunk, *arguments)`."""
    X = source() if callable(source) else source
    for step in steps:
        X = step(X)
    return work(X, *arguments)


def _add(first: tuple[Any, ...], second: tuple[Any, ...] | None = None) -> tuple[Any, ...]:
    """Add two tuples place by place. An odd one out in the tree of sums has no `second`."""
    if second is None:
        return first
    return tuple(left + right for left, right in zip(first, second, strict=True))


def _unchanged(X: Matrix) -> Matrix:
    """Return X."""
    return X


def _step_with_rows(step: Callable[..., Matrix], rows: tuple[Array, ...], X: Matrix) -> Matrix:
    """Return `step(X, *rows)`."""
    return step(X, *rows)


def _select_rows(rows: Array | slice, X: Matrix) -> Matrix:
    """Return these rows of X."""
    return X[rows]


def _select_columns(positions: Array, X: Matrix) -> Matrix:
    """Return these columns of X, with sorted indices if it is sparse."""
    if not sparse.issparse(X):
        return X[:, positions]
    selected = stacked(on_row_blocks(lambda block: block[:, positions], X))
    if np.any(np.diff(positions) < 0):  # ascending positions leave the indices sorted
        selected.sort_indices()
    return selected
