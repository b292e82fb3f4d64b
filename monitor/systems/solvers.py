"""Solving a sparse continuous-time Markov chain, over time and in the long run.

The row of state probabilities follows Kolmogorov's forward equation. Rates may be Weibull in time,
so the generator is a sum over the shapes β, and `Flows` holds each Q_β:

    dp/dt = p Q(t),    Q(t) = Σ Q_β β t^(β-1)

For reliability the down states are left out. The chain then "leaks": p sums to less than 1.

    constant rates, few states   p(t) = p(0) exp(Q t), by scaling and squaring
    constant rates, many states  uniformisation: p(t) = Σ_k Poisson(k; Λ t) p(0) (I + Q/Λ)^k
    rates that vary              an ODE solver
    mean time x in each state    the linear system x (-Q) = p(0), whose sum is the MTTF
    long run                     the same system, within each closed class of states

Source: all are standard methods. `stepped` takes the Euler steps of the sheet-metal study in
docs/papers.md, only so that its figures can be compared.
"""

import math
from typing import Any

import numpy as np
from scipy import integrate, linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as solve

from monitor.modes.curve import Array
from schemas.errors import InputError
from schemas.systems import Stepping

Flows = dict[float, Any]
"""The sparse matrix Q_β for each shape β. The shape 1, for constant rates, is always there."""

# The limits on size and work are judgements about speed.
# Up to this many states, dense matrices are used. Their cost grows as the cube of the size.
_DENSE = 200
# Up to this many states, a linear system is factorised. Above it, iteration is tried first.
_DIRECT = 1500
# The mean number of jumps in one stride of uniformisation. Its first weight, exp(-100), is still
# far from underflow.
_JUMPS_PER_STRIDE = 100.0
# Multiplications before uniformisation gives up.
_MOST_WORK = 2e10
# The fixed cost of one sparse product, counted in multiplications.
_PRODUCT_OVERHEAD = 20_000
# Λ must be at least the fastest rate of leaving a state. A little more keeps the jumps from
# cycling.
_RATE_MARGIN = 1.02
# A change over one stride that is this small is near rounding error.
_SETTLED = 1e-11


def transient(flows: Flows, start: Array, times: Array) -> tuple[Array, Array]:
    """The probabilities at rising times, and their integrals from 0. The chain may leak."""
    if len(flows) > 1:
        return _ageing(flows, start, times)
    generator, size = flows[1.0], len(start)
    if size > _DENSE:
        return _uniformised(generator, start, times)
    # One more state takes what leaks, so that the chances from each state must sum to 1.
    closed = np.zeros((size + 1, size + 1))
    closed[:size] = np.column_stack([generator.toarray(), _exits(generator)])
    both = np.array([start @ _exponential(closed, time)[:, :size, :size] for time in times])
    return both[:, 0], both[:, 1]


def stepped(flows: Flows, start: Array, times: Array, step: Stepping) -> tuple[Array, Array]:
    """As `transient`, by Euler steps. The integrals sum every step's value, from the 0th on."""
    counts = np.round(times / step.length).astype(int)
    if counts[-1] > 1e6 or not np.allclose(counts * step.length, times):
        raise InputError(
            f"with this step, times must be multiples of {step.length:g}, up to a million"
        )
    chances, total, wanted = start, start * step.length, {0: (start, start * step.length)}
    for n in range(counts[-1]):
        age = max((n + (step.rates_at == "end")) * step.length, 1e-300)
        slope = sum(chances @ q * b * age ** (b - 1) for b, q in flows.items())
        chances = chances + step.length * slope
        if chances.min() < -1e-12:
            raise InputError("the step is too long for these rates; shorten it, or set it to 0")
        total = total + chances * step.length
        if n + 1 in counts:
            wanted[n + 1] = chances, total
    return np.array([wanted[n][0] for n in counts]), np.array([wanted[n][1] for n in counts])


def mean_time_within(flows: Flows, start: Array) -> float | None:
    """The mean time until a leaking chain is left; None if it may never be."""
    whole: Any = sum(flows.values())
    reached = _reached(whole, start > 0)
    exits = _exits(whole) > 0
    if not _reached(whole.T, exits)[reached].all():
        return None
    if not reached.any():
        return 0.0
    flows, start = {b: q[reached][:, reached] for b, q in flows.items()}, start[reached]
    if len(flows) == 1:
        return float(_occupancy(flows[1.0], start).sum())
    horizon = min(abs(q.diagonal()).max() ** (-1 / b) for b, q in flows.items() if q.nnz)
    # Start at the fastest transition's time scale, and look further until almost nothing is left.
    for _ in range(40):
        chances, integrals = _ageing(flows, start, np.array([horizon]))
        if chances.sum() < 1e-9:
            return float(integrals.sum())
        horizon *= 4
    return None


def steady_state(generator: Any, start: Array) -> Array:
    """The long-run probabilities of a chain with constant rates."""
    _, classes = csgraph.connected_components(generator, connection="strong")
    sources, targets = generator.nonzero()
    passing = np.isin(classes, classes[sources[classes[sources] != classes[targets]]])
    arriving = start * ~passing
    if passing.any():
        stays = _occupancy(generator[passing][:, passing], start[passing])
        arriving += (stays @ generator[passing]) * ~passing
    steady = arriving.copy()
    sizes = np.bincount(classes)
    for number in np.unique(classes[~passing & (sizes[classes] > 1)]):
        first, *rest = np.flatnonzero(classes == number)
        # A state's long-run probability is in proportion to the mean time spent in it between
        # two visits to the first state.
        stays = _occupancy(generator[rest][:, rest], generator[[first]][:, rest].toarray()[0])
        share = arriving[classes == number].sum()
        steady[[first, *rest]] = share * np.append(1, stays) / (1 + stays.sum())
    return np.asarray(steady)


def _occupancy(generator: Any, start: Array) -> Array:
    """The mean time in each state of a chain that is sure to be left."""
    matrix = (-generator.T).tocsc()
    if len(start) > _DIRECT:
        # A full factorisation would be dense. Use GMRES, preconditioned by Gauss-Seidel.
        lower = solve.splu(sparse.tril(matrix, format="csc"), "NATURAL", 0)
        sweep = solve.LinearOperator(matrix.shape, lambda x: matrix @ lower.solve(x))
        found, _ = solve.gmres(sweep, start, rtol=1e-12, atol=0, restart=80, maxiter=5)
        stays = lower.solve(found)
        # Accept the result only if the probability that leaves equals that which entered.
        if abs(stays @ matrix.sum(axis=0) - start.sum()) <= 1e-6 * start.sum():
            return np.asarray(stays)
    return np.atleast_1d(solve.spsolve(matrix, start, permc_spec="MMD_AT_PLUS_A"))


def _reached(generator: Any, marked: Any) -> Any:
    """Which states can be reached from the marked ones, those included."""
    origin = sparse.csr_array(marked[None].astype(float))
    graph = sparse.block_array(
        [[abs(generator), None], [origin, sparse.csr_array((1, 1))]], format="csr"
    )
    found = np.zeros(len(marked) + 1, bool)
    found[csgraph.breadth_first_order(graph, len(marked), return_predecessors=False)] = True
    return found[:-1]


def _exits(generator: Any) -> Array:
    """The rate at which each state leaks, without rounding error."""
    exits = -np.asarray(generator.sum(axis=1))
    return np.where(exits > 1e-13 * abs(generator.diagonal()), exits, 0.0)


def _exponential(generator: Array, time: float) -> Array:
    """exp(Qt) and its integral, which are two blocks of one larger exponential (Van Loan's method).

    Each squaring would double the rounding error, so the rows are scaled to sum to 1 again.
    """
    size = len(generator)
    squarings = math.ceil(math.log2(max(abs(generator).max() * time, 1.0)))
    step = time / 2**squarings
    doubled = np.block([[generator * step, np.eye(size)], [np.zeros((size, 2 * size))]])
    chances, total = np.hsplit(np.maximum(linalg.expm(doubled)[:size], 0.0), 2)
    total = total * step
    for _ in range(squarings):
        chances, total = chances @ chances, total + chances @ total
        chances /= chances.sum(axis=1, keepdims=True)
    return np.array([chances, total])


def _uniformised(generator: Any, start: Array, times: Array) -> tuple[Array, Array]:
    """Uniformisation, in strides of time.

    Once the proportions among the states stop changing, p only decays at one rate, and the rest is
    in closed form.
    """
    rate = _RATE_MARGIN * max(float(abs(generator.diagonal()).max()), 1e-300)
    jump = (sparse.eye_array(len(start)) + generator / rate).T.tocsr()
    exits = _exits(generator)
    chances, total, now, settled, work, rows = start, 0 * start, 0.0, False, 0.0, []
    for time in times:
        while now < time:
            if settled:
                decay = max(chances @ exits / max(chances.sum(), 1e-300) * (time - now), 1e-300)
                total = total + chances * (time - now) * -math.expm1(-decay) / decay
                chances, now = chances * math.exp(-decay), time
                continue
            stride = min(time - now, _JUMPS_PER_STRIDE / rate)
            after, spent = _stride(jump, chances, rate * stride)
            change = after / max(after.sum(), 1e-300) - chances / max(chances.sum(), 1e-300)
            settled = stride < time - now and abs(change).sum() < _SETTLED
            chances, total = after, total + spent / rate
            now = time if stride == time - now else now + stride
            work += 2 * _JUMPS_PER_STRIDE * (jump.nnz + _PRODUCT_OVERHEAD)
            if work > _MOST_WORK:
                raise InputError(
                    "the rates differ too widely to solve so many states over so long a time; "
                    "ask for shorter times, or use 'wearwatch simulate'"
                )
        rows.append((chances, total))
    return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])


def _stride(jump: Any, chances: Array, mean: float) -> tuple[Array, Array]:
    """The probabilities after a Poisson number of jumps, and Λ times their integral."""
    weight = math.exp(-mean)
    later = -math.expm1(-mean)
    after, spent = weight * chances, later * chances
    # The Poisson weights beyond 8σ are negligible. The 15 more terms cover a small mean.
    for count in range(1, int(mean + 8 * math.sqrt(mean)) + 15):
        chances, weight = jump @ chances, weight * mean / count
        later = max(later - weight, 0.0)
        after += weight * chances
        spent += later * chances
    return after, spent


def _ageing(flows: Flows, start: Array, times: Array) -> tuple[Array, Array]:
    """As `transient`, for rates that vary with time."""
    # On the clock s = t^β for the least shape, no rate is infinite at the start.
    power, size = 1 / min(flows), len(start)
    if times[-1] == 0:
        return np.array([start]), np.array([0 * start])
    moves = {b / min(flows): q.T * times[-1] ** b for b, q in flows.items()}

    def slope(clock: float, both: Array) -> Array:
        change = sum(q @ both[:size] * (b * clock ** (b - 1)) for b, q in moves.items())
        return np.concatenate([change, both[:size] * power * clock ** (power - 1)])

    clocks, method = (times / times[-1]) ** (1 / power), "LSODA" if size <= _DENSE else "RK45"
    solved = integrate.solve_ivp(
        slope, (0, 1), np.append(start, 0 * start), method, clocks, rtol=1e-10, atol=1e-13
    )
    if not solved.success:
        raise InputError("these rates are too steep to solve exactly; use 'wearwatch simulate'")
    return solved.y[:size].T, solved.y[size:].T * times[-1]
