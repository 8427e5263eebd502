"""Products and halves of Bernstein polynomials, as sparse matrices.

Arrays here are *columns*: coefficients on the first axis, and patches on the last. Every entry of
these matrices is positive, so rounding errors do not grow, whatever the degree.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Floats, Ints, chunks
from .basis import binomials, exponents, multinomials, net_degree, parents, point_count, position


def column_degree(columns: Floats) -> int:
    return net_degree(columns[None])


@lru_cache(maxsize=64)
def _collecting(first: int, second: int) -> csr_matrix:
    """From the products of all pairs of coefficients to the coefficients of the product."""
    k1, k2, _ = exponents(first)[:, :, None] + exponents(second)[:, None]
    rows = position(first + second, k1, k2).ravel()
    shares = np.outer(multinomials(first), multinomials(second)).ravel()
    return csr_matrix((shares / multinomials(first + second)[rows], (rows, np.arange(len(rows)))))


def inner_product(first: Floats, second: Floats) -> Floats:
    """Vector polynomials (K1, c, N) and (K2, c, N) -> their inner product (K, N)."""
    collecting = _collecting(column_degree(first), column_degree(second))
    result = np.empty((collecting.shape[0], first.shape[2]))
    left, right = first.transpose(2, 0, 1), second.transpose(2, 1, 0)
    for part in chunks(len(left), collecting.shape[1], 2**16):
        pairs = np.ascontiguousarray(left[part]) @ np.ascontiguousarray(right[part])
        result[:, part] = collecting @ pairs.reshape(len(pairs), -1).T
    return result


@lru_cache(maxsize=64)
def _differences(first: int, second: int) -> Ints:
    """(K2, K): the coefficient of the first factor that joins these two, or K1 if none does."""
    k1, k2, _ = steps = exponents(first + second)[:, None] - exponents(second)[:, :, None]
    return np.where(steps.min(axis=0) < 0, point_count(first), position(first, k1, k2))


def scalar_product(scalars: Floats, vectors: Floats) -> Floats:
    """A polynomial (K1, N) times a vector polynomial (K2, c, N) -> (K, c, N)."""
    first, second = column_degree(scalars), column_degree(vectors)
    table = _differences(first, second)
    left = np.pad(scalars.T * multinomials(first), ((0, 0), (0, 1)))
    right = np.multiply(vectors.T, multinomials(second), order="C")
    result = np.empty((*right.shape[:2], table.shape[1]))
    for part in chunks(len(left), table.size):
        np.matmul(right[part], left[part].take(table, axis=1, mode="clip"), out=result[part])
    return np.divide(result.T, multinomials(first + second)[:, None, None], order="C")


def determinant(first: Floats, second: Floats) -> Floats:
    """Plane vector polynomials (K, 2, N) -> x1 y2 - y1 x2."""
    return inner_product(first, np.stack([second[:, 1], -second[:, 0]], axis=1))


def cross_product(first: Floats, second: Floats) -> Floats:
    """Vector polynomials (K1, 3, N) and (K2, 3, N) -> their cross product (K, 3, N)."""
    planes = [1, 2], [2, 0], [0, 1]
    return np.stack([determinant(first[:, axes], second[:, axes]) for axes in planes], axis=1)


def derivatives(columns: Floats) -> tuple[Floats, Floats]:
    """The derivatives by x1 and by x2, one degree lower."""
    degree = column_degree(columns)
    base, first, second = (columns[towards] for towards in parents(degree))
    for ahead in (first, second):
        ahead -= base
        ahead *= degree
    return first, second


@lru_cache(maxsize=64)
def _halving(degree: int) -> csr_matrix:
    rows, columns, shares = [], [], []
    for k1, k2, k3 in exponents(degree).T.tolist():
        steps, row = np.arange(k2 + 1), position(degree, k1, k2)
        sources = position(degree, steps, k3), position(degree, k3 + steps, k1)
        for half, source in enumerate(sources):
            rows.append(np.full(k2 + 1, 2 * row + half))
            columns.append(source)
            shares.append(binomials(k2) / 2.0**k2)
    places = np.concatenate(rows), np.concatenate(columns)
    return csr_matrix((np.concatenate(shares), places), (2 * point_count(degree), len(rows) // 2))


def halves(columns: Floats) -> Floats:
    r"""(K, c, N) -> (K, c, 2 N): all triangles (C, A, M), and then all (B, C, M).

        C
      / | \        A, B and C are corners 0, 1 and 2. Halving again and again cuts
     /  |  \       each side in turn, so the triangles shrink in all directions.
    A---M---B
    """
    size, width, count = columns.shape
    both = _halving(column_degree(columns)) @ columns.reshape(size, -1)
    return both.reshape(size, 2, width, count).swapaxes(1, 2).reshape(size, width, -1)
