"""A matrix that is read a chunk of cells at a time, on Dask's active scheduler if Dask is installed."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from rmtspca.linalg.matrices import Array, Matrix, as_matrix

Step = Callable[[Matrix], Matrix]


@dataclass(frozen=True)
class Chunk:
    source: Any  # a matrix, a function that reads one, or a Dask task that gives one
    n_cells: int
    first_cell: int  # in the source, for error messages
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Chunks:
    """Every piece of work is a pure function of one chunk, so a scheduler can repeat whatever a lost worker held."""

    chunks: tuple[Chunk, ...]
    n_genes: int

    @classmethod
    def of(cls, sources: list[Any], sizes: list[int], n_genes: int) -> "Chunks":
        starts = np.cumsum([0, *sizes]).tolist()
        return cls(
            tuple(Chunk(*found) for found in zip(sources, sizes, starts, strict=False) if found[1]),
            n_genes,
        )

    @classmethod
    def whole(cls, X: Matrix) -> "Chunks":
        return cls((Chunk(X, X.shape[0], 0),), X.shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return sum(chunk.n_cells for chunk in self.chunks), self.n_genes

    @property
    def is_in_memory(self) -> bool:
        return all(
            hasattr(chunk.source, "shape") and not hasattr(chunk.source, "dask")
            for chunk in self.chunks
        )

    def then(self, step: Step, n_genes: int | None = None) -> "Chunks":
        """With one more step applied to each chunk as it is read."""
        chunks = tuple(replace(chunk, steps=(*chunk.steps, step)) for chunk in self.chunks)
        return Chunks(chunks, self.n_genes if n_genes is None else n_genes)

    def then_by_cell(
        self, step: Callable[..., Matrix], per_cell: tuple[Array, ...], most_cells: int
    ) -> "Chunks":
        """With `step(chunk, *its rows of per_cell)` applied, to chunks that are first cut to at most `most_cells`."""
        chunks, first = [], 0
        for chunk in self.chunks:
            for start in range(0, chunk.n_cells, most_cells):
                rows = slice(start, stop := min(start + most_cells, chunk.n_cells))
                own = partial(
                    _with_rows,
                    step,
                    tuple(values[first + start : first + stop] for values in per_cell),
                )
                if self.is_in_memory and chunk.source.shape[0] == chunk.n_cells:
                    chunks.append(
                        Chunk(
                            chunk.source[rows],
                            stop - start,
                            chunk.first_cell + start,
                            (*chunk.steps, own),
                        )
                    )
                else:
                    chunks.append(
                        replace(
                            chunk,
                            n_cells=stop - start,
                            steps=(*chunk.steps, partial(_rows, rows), own),
                        )
                    )
            first += chunk.n_cells
        return Chunks(tuple(chunks), self.n_genes)

    def as_dask(self) -> Any:
        """Of chunks that come out dense, in single precision."""
        import dask.array

        tasks = zip(self._tasks(_itself, ()), self.chunks, strict=True)
        return dask.array.concatenate(
            [
                dask.array.from_delayed(task, (chunk.n_cells, self.n_genes), np.float32)
                for task, chunk in tasks
            ]
        )

    def genes(self, kept: Array) -> "Chunks":
        """By a mask, or by positions."""
        places = np.flatnonzero(kept) if kept.dtype == bool else kept
        is_all = np.array_equal(places, np.arange(self.n_genes))
        return self if is_all else self.then(partial(_columns, places), places.size)

    def cells(self, kept: Array) -> "Chunks":
        masks = np.split(kept, np.cumsum([chunk.n_cells for chunk in self.chunks])[:-1])
        chunks = [
            chunk
            if mask.all()
            else replace(chunk, n_cells=int(mask.sum()), steps=(*chunk.steps, partial(_rows, mask)))
            for chunk, mask in zip(self.chunks, masks, strict=True)
            if mask.any()
        ]
        return Chunks(tuple(chunks), self.n_genes)

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`work(chunk, *arguments)` for every chunk, in one pass."""
        if not self._uses_dask:
            return [
                _apply(chunk.source, chunk.first_cell, chunk.steps, work, arguments)
                for chunk in self.chunks
            ]
        import dask

        return list(dask.compute(*self._tasks(work, arguments)))

    def total(self, work: Callable[..., tuple[Any, ...]], *arguments: Any) -> tuple[Any, ...]:
        """The sums of the results, place by place. Lists are joined, in the order of the chunks."""
        if not self._uses_dask:
            return reduce(
                _add,
                (
                    _apply(chunk.source, chunk.first_cell, chunk.steps, work, arguments)
                    for chunk in self.chunks
                ),
            )
        import dask

        tasks = self._tasks(work, arguments)
        while len(tasks) > 1:  # a tree, so that few results are held at once
            tasks = [
                dask.delayed(_add)(*tasks[start : start + 2]) for start in range(0, len(tasks), 2)
            ]
        return tasks[0].compute()

    def __iter__(self) -> Iterator[Matrix]:
        """One chunk at a time."""
        for chunk in self.chunks:
            yield Chunks((chunk,), self.n_genes).each(_itself)[0]

    def load(self) -> Matrix:
        return stacked(self.each(_itself))

    @property
    def _uses_dask(self) -> bool:
        return not self.is_in_memory and find_spec("dask") is not None

    def _tasks(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        import dask

        shared = dask.delayed(
            arguments, traverse=False
        )  # sent to a worker once, and not with every chunk
        return [
            dask.delayed(_apply)(chunk.source, chunk.first_cell, chunk.steps, work, shared)
            for chunk in self.chunks
        ]


def stacked(parts: list[Matrix]) -> Matrix:
    if len(parts) == 1:
        return parts[0]
    return (
        sparse.vstack(list(map(sparse.csr_matrix, parts)), format="csr")
        if any(map(sparse.issparse, parts))
        else np.vstack(parts)
    )


def _apply(
    source: Any,
    first_cell: int,
    steps: tuple[Step, ...],
    work: Callable[..., Any],
    arguments: tuple[Any, ...],
) -> Any:
    X = as_matrix(source() if callable(source) else source, first_cell)
    return work(reduce(lambda X, step: step(X), steps, X), *arguments)


def _add(first: tuple[Any, ...], second: tuple[Any, ...] | None = None) -> tuple[Any, ...]:
    return first if second is None else tuple(map(operator.add, first, second))


def _itself(X: Matrix) -> Matrix:
    return X


def _with_rows(step: Callable[..., Matrix], rows: tuple[Array, ...], X: Matrix) -> Matrix:
    return step(X, *rows)


def _rows(kept: Array | slice, X: Matrix) -> Matrix:
    return X[kept]


def _columns(places: Array, X: Matrix) -> Matrix:
    return as_matrix(X[:, places])
