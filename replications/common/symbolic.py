"""Proofs: the kernels' own source, run on rational functions of the parameters.

A difference that reduces to 0 there is 0 for every value of the parameters at which no denominator
vanishes. The proof is of the formulas, in exact arithmetic: it says nothing of rounding.

A kernel may skip the terms of a coefficient that is zero. An unknown never is, so only a proof that
has such a zero takes that shortcut. Any other branch on an unknown raises an error.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kfarma.filters import running
from kfarma.kernels.compiler.sources import Sources
from kfarma.kernels.numbers.determinant import Determinant

from ..suite.claims import Check

Matrix: TypeAlias = Any  # an array of `Exact`, with any number of axes
GAP = math.nan
SCALAR = ()


def _is_gap(x: object) -> bool:
    return isinstance(x, float) and math.isnan(x)


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: "Exact", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if _is_gap(other):
            return GAP
        a, b = self.x, Exact(other).x
        if isinstance(a, Fraction) and not isinstance(b, Fraction):
            a = _constant(a, b.field)
        elif isinstance(b, Fraction) and not isinstance(a, Fraction):
            b = _constant(b, a.field)
        return Exact(operation(b, a) if reflected else operation(a, b))

    return method


def _constant(x: Fraction, field: Any) -> Any:
    return field.raw_new(field.ring(x.numerator), field.ring(x.denominator))


class Exact:
    """A fraction, or one of SymPy's rational functions. A float that meets it becomes exact."""

    __slots__ = ("x",)

    def __init__(self, x: Any) -> None:
        if isinstance(x, Exact):
            x = x.x
        elif isinstance(x, int | float):
            x = Fraction(x)
        elif not isinstance(x, Fraction) and x.numer.is_ground and x.denom.is_ground:
            x = Fraction(int(x.numer.LC), int(x.denom.LC))
        self.x: Any = x

    __add__, __radd__ = (_arithmetic(operator.add, side) for side in (False, True))
    __sub__, __rsub__ = (_arithmetic(operator.sub, side) for side in (False, True))
    __mul__, __rmul__ = (_arithmetic(operator.mul, side) for side in (False, True))
    __truediv__, __rtruediv__ = (_arithmetic(operator.truediv, side) for side in (False, True))

    def __neg__(self) -> "Exact":
        return Exact(-self.x)

    def __pow__(self, n: int) -> "Exact":
        return Exact(self.x**n)

    def __eq__(self, other: Any) -> bool:
        return not _is_gap(other) and not (self - other).x

    def __abs__(self) -> "Exact":
        return Exact(abs(self._number()))

    def __lt__(self, bound: float) -> bool:
        return bound != -math.inf and self._number() < bound

    def _number(self) -> Fraction:
        if not isinstance(self.x, Fraction):
            raise TypeError(f"a proof cannot branch on the value of {self.x}")
        return self.x


class _Array(np.ndarray):
    """An array in which a stored constant becomes exact too."""

    def __setitem__(self, place: Any, x: Any) -> None:
        super().__setitem__(place, Exact(x) if isinstance(x, int | float) and not _is_gap(x) else x)

    def __array_wrap__(self, result: Any, *_: Any) -> Any:
        """An inner product is a number, and not an array without axes."""
        return result.view(_Array) if result.ndim else result[()]


def _empty(shape: Any, dtype: Any = float) -> Matrix:
    is_number = np.dtype(dtype).kind in "fO"
    return np.empty(shape, object).view(_Array) if is_number else np.empty(shape, dtype)


def exact(values: Any) -> Matrix:
    """A new array of these numbers, unknowns and gaps."""
    given = np.array(values, object)
    out = _empty(given.shape)
    for place in np.ndindex(given.shape):
        out[place] = given[place]
    return out


def zeros(*shape: int) -> Matrix:
    return exact(np.zeros(shape))


def eye(m: int, k: int = 0) -> Matrix:
    return exact(np.eye(m, k=k))


def padded(x: Matrix, m: int) -> Matrix:
    """A copy of x, with zeros added until each axis has the length m."""
    out = zeros(*[m] * x.ndim)
    out[tuple(map(slice, x.shape))] = x
    return out


def companion(column: Matrix, m: int) -> Matrix:
    """The m × m matrix with this first column, and ones above its diagonal."""
    out = eye(m, 1)
    out[:, 0] = padded(column, m)
    return out


def toeplitz(row: Matrix) -> Matrix:
    return exact([[row[abs(i - j)] for j in range(row.size)] for i in range(row.size)])


def lag_matrix(coefficients: Matrix, n: int) -> Matrix:
    """1 + c1 B + c2 B² + ..., as it acts on n values that have zeros before them."""
    row = exact([1, *coefficients, *[0] * n])
    return exact([[row[i - j] if i >= j else 0 for j in range(n)] for i in range(n)])


def power(A: Matrix, n: int) -> Matrix:
    return functools.reduce(operator.matmul, [A] * n, eye(len(A)))


def _cofactor(A: Matrix, i: int, j: int) -> Any:
    return (-1) ** (i + j) * det(np.delete(np.delete(A, i, 0), j, 1))


def det(A: Matrix) -> Any:
    """By cofactors, which need no division and so no pivot."""
    terms = (A[0, j] * _cofactor(A, 0, j) for j in range(len(A)) if A[0, j] != 0)
    return sum(terms, Exact(0)) if len(A) else Exact(1)


def inverse(A: Matrix) -> Matrix:
    return exact([[_cofactor(A, j, i) for j in range(len(A))] for i in range(len(A))]) / det(A)


class Symmetric(NamedTuple):
    """The shape of a symmetric matrix, for `unknowns`."""

    size: int


def unknowns(*shapes: int | tuple[int, ...]) -> list[Any]:
    """Arrays of these shapes, whose entries are independent unknowns."""
    import sympy  # here, since it takes half a second

    count = itertools.count()
    numbers = []
    for shape in shapes:
        is_symmetric = isinstance(shape, Symmetric)
        number = np.empty(shape * 2 if is_symmetric else shape, int)
        for place in np.ndindex(number.shape):
            is_mirrored = is_symmetric and place[0] > place[1]
            number[place] = number[place[::-1]] if is_mirrored else next(count)
        numbers.append(number)
    # The fractions of integer polynomials are all the rational functions over QQ, and are quicker.
    _, *symbols = sympy.field(f"x:{next(count)}", sympy.ZZ)
    every = exact([Exact(symbol) for symbol in symbols])
    return [every[number] for number in numbers]


def sources(**replacements: Any) -> Sources:
    """Gives a kernel's own source on exact numbers, with these further names replaced.

    Two functions branch on a value. `plus_multiple` takes one of its branches, which
    `akaike.branches_are_equal` proves equal, and `times` never guards against overflow.
    A cast changes nothing, and a kernel that returns log det gives the determinant itself.
    """
    arrays = {"empty": _empty, "zeros": zeros, "isnan": _is_gap}
    unchanged = dict.fromkeys(("value", "extended", "as_double_double", "log"), lambda x: x)
    branching = {
        "plus_multiple": lambda a, k, b: a + k * b,
        "times": lambda det, variance: Determinant(det.log_part, det.product * variance),
    }
    numpy = SimpleNamespace(**vars(np) | arrays)
    return Sources(np=numpy, **unchanged | branching | replacements)


source = sources()


class Run(NamedTuple):
    """What a filter recorded at each step, and its prediction after the last."""

    innovations: Matrix
    variances: Matrix
    gains: Matrix
    state: Matrix
    cov: Matrix
    steps: running.Steps


def symmetrized(P: Matrix, m: int) -> Matrix:
    """The m × m matrix whose upper triangle is that of P."""
    return exact([[P[min(i, j), max(i, j)] for j in range(m)] for i in range(m)])


def filtered(
    recursion: Callable[..., None], y: Any, model: tuple, state: Matrix, cov: Matrix, *options: Any
) -> Run:
    """Run the `recursion` of a form in `kfarma.filters`, from this state and covariance."""
    m = state.size
    x, P = padded(state, m + 1), padded(cov, m + 1)
    out = source(running.new_steps)(len(y), m)
    source(recursion)(exact(y), *model, x, P, *options, out)
    return Run(out.innovations, out.innovation_var, out.gain, x[:m], symmetrized(P, m), out)


def log_density(
    squares: Any, log_det: Any, n: int, sigma2: Any, log_sigma2: Any, log_2pi: Any
) -> Any:
    """The filters' own log-likelihood from their sums, with unknowns for the logarithms."""
    logarithms = SimpleNamespace(log=lambda x: log_sigma2 if x is sigma2 else math.nan)
    formula = sources(math=logarithms, _LOG_2PI=log_2pi)(running.log_density)
    return formula(squares, log_det, n, sigma2)


class Same(NamedTuple):
    """An identity, entry by entry. The right side may be one number for all the entries."""

    left: Any
    right: Any


class Refuted(NamedTuple):
    """A paper's formula, and the true value, from which it must differ in some entry."""

    printed: Any
    true: Any


Argument: TypeAlias = Iterator[Same | Refuted]


def _agreement(left: Any, right: Any) -> list[bool]:
    a, b = exact(left), exact(right)
    if not a.size or (b.ndim and a.shape != b.shape):
        raise ValueError(f"a proof cannot compare the shapes {a.shape} and {b.shape}")
    return [not (x - y).x for x, y in np.broadcast(a, b)]


def proof(argument: Callable[[], Argument]) -> Callable[[], Check]:
    """Make a claim of a function that yields each `Same` and `Refuted`.

    It expects the counts of the entries compared and of the printed formulas. It computes how many
    of those entries reduce to zero, and how many of those formulas do not. The first miss ends it.
    """

    @functools.wraps(argument)
    def claim() -> Check:
        entries = identical = printed = refuted = 0
        for step in argument():
            agreement = _agreement(*step)
            if isinstance(step, Same):
                entries += len(agreement)
                identical += sum(agreement)
            else:
                printed += 1
                refuted += not all(agreement)
            if (entries, printed) != (identical, refuted):
                break
        if not entries and printed == refuted:
            raise ValueError("a proof must compare something")
        if not printed:
            return Check(entries, identical, 0)
        return Check([entries, printed], [identical, refuted], 0)

    return claim
