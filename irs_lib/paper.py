"""Cho and Choi, "Alternating Beamforming with Intelligent Reflecting Surface Element Allocation", in one file.

An independent reproduction, under the MIT licence. It needs only NumPy and cvxpy, so you can copy it anywhere.
That licence grants no rights under US patent 11,515,928, which claims the element allocation and its phase update.
Run it, and it prints a small version of the paper's Fig. 3. Equation and line numbers are the paper's.

Every function works on one draw, with M antennas at the base station (BS), N elements on the surface (IRS) and K
users (UEs). The paper's beamformer W is also called the precoder, as it is in the code below.

    H    [M, N]  base station to surface     phi  [N]     the reflection coefficients, the diagonal of Phi
    G    [N, K]  surface to users            E    [M, K]  the effective channels, a column for each user
    D    [M, K]  base station to users       W    [M, K]  the beamformer, a beam for each user

The channels are normalised, so that the transmit power and the noise power are both 1. To normalise your own,
multiply H and D by sqrt(P / noise), with both powers in one unit, and leave G as it is:

    scale = 10 ** ((power_dbm - noise_dbm) / 20)
    H, D = scale * H, scale * D

G and D have a column for each user even if K = 1, and D is all zeros if there is no direct path.
"""

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np
from numpy import ndarray
from numpy.random import Generator

# The system model, Secs. II and IV


def gaussian(rng: Generator, *shape: int) -> ndarray:
    """Independent CN(0, 1) samples, the eta of Sec. IV."""
    return rng.standard_normal((*shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)


def draw_channels(rng: Generator, M: int = 8, N: int = 100, K: int = 4, power_dbm: float = 30) -> tuple[ndarray, ...]:
    """Sec. IV: H, G and D under Rayleigh fading, normalised. A link of d metres has the mean power d^-beta."""
    noise_dbm = -174 + 10 * np.log10(10e6)
    snr = 10 ** ((power_dbm - noise_dbm) / 10)
    H = np.sqrt(snr * 100**-3.6) * gaussian(rng, M, N)
    G = np.sqrt(10**-4) * gaussian(rng, N, K)
    D = np.sqrt(snr * 105**-4) * gaussian(rng, M, K)
    return H, G, D


def random_phases(rng: Generator, N: int) -> ndarray:
    """Eq. (2), with uniform angles."""
    return np.exp(2j * np.pi * rng.random(N))


def effective(H: ndarray, G: ndarray, D: ndarray, phi: ndarray) -> ndarray:
    """The bracket of Eq. (1) for all users: E = H diag(phi) G + D."""
    if G.ndim != 2 or np.shape(D) not in [(len(H), G.shape[1]), ()]:  # NumPy would broadcast them without a word
        raise ValueError(f"G must be [N, K] and D must be [M, K], even if K = 1; got {G.shape} and {np.shape(D)}")
    return H @ (phi[:, None] * G) + D


def sinr(E: ndarray, W: ndarray) -> ndarray:
    """Eq. (3): each user's SINR, [K]."""
    received = abs(E.conj().T @ W) ** 2  # row k, column i: the power of beam i at user k
    signal = np.diag(received)
    return signal / ((received - np.diag(signal)).sum(axis=1) + 1)


# The beamformers, Sec. III-B and [19]


def mrt(E: ndarray) -> ndarray:
    """Eq. (15): a beam along each column of E, with the power 1/K."""
    if E.ndim != 2:
        raise ValueError(f"the channels must be [M, K], even if K = 1; got {E.shape}")
    return E / np.linalg.norm(E, axis=0) / np.sqrt(E.shape[1])


def zf(E: ndarray) -> ndarray:
    """Sec. III-B: zero forcing, in which no beam reaches another user."""
    if E.shape[1] > E.shape[0]:
        raise ValueError("ZF needs at least as many antennas as users; use RZF")
    return mrt(E @ np.linalg.inv(E.conj().T @ E))


def rzf(E: ndarray) -> ndarray:
    """Sec. III-B: regularised zero forcing."""
    K = E.shape[1]
    return mrt(E @ np.linalg.inv(E.conj().T @ E + K * np.eye(K)))


def balanced_powers(Psi: ndarray) -> ndarray:
    """[19]: the powers [K] of sum 1 that give all users one SINR, if beam i reaches user k with the gain Psi[k, i]."""
    leaks = Psi - np.diag(np.diag(Psi))
    values, vectors = np.linalg.eig((leaks + 1) / np.diag(Psi)[:, None])
    vector = abs(vectors[:, np.argmax(values.real)])
    return vector / vector.sum()


def max_min(E: ndarray, rounds: int = 20) -> ndarray:
    """[19]: the precoder that maximises the worst SINR. Its directions are the best filters of the reversed link."""
    M, K = E.shape
    q = np.full(K, 1 / K)  # the users' powers in the reversed link
    for _ in range(rounds):
        F = np.linalg.solve(np.eye(M) + E @ np.diag(q) @ E.conj().T, E)
        F /= np.linalg.norm(F, axis=0)
        Psi = abs(E.conj().T @ F) ** 2
        q = balanced_powers(Psi.T)
    return F * np.sqrt(balanced_powers(Psi))


def min_rate(H: ndarray, G: ndarray, D: ndarray, phi: ndarray) -> float:
    """Eq. (4) in bit/s/Hz, under the max-min precoder. With phi = 0 there is no surface."""
    E = effective(H, G, D, phi)
    if not E.any(axis=0).all():  # no path leads to one of the users
        return 0.0
    return float(np.log2(1 + sinr(E, max_min(E)).min()))


# Algorithm 1, Sec. III


def gains(H: ndarray, G: ndarray, D: ndarray, W: ndarray) -> tuple[ndarray, ndarray]:
    """The terms of Eq. (9): the direct gains d [K] and the cascade gains c [N, K]."""
    if G.shape != (H.shape[1], W.shape[-1]) or D.shape != W.shape:
        raise ValueError(f"G must be [N, K], and D and W must be [M, K]; got {G.shape}, {D.shape} and {W.shape}")
    return np.sum(D.conj() * W, axis=0), G.conj() * (H.conj().T @ W)


def weakness(d: ndarray) -> ndarray:
    """The alpha [K] of Eq. (5), scaled so that the largest is 1."""
    p = np.maximum(abs(d), 1e-100)  # a user may have no direct path
    return p.min() / p


def count(alpha: ndarray, N: int) -> ndarray:
    """Eqs. (5) and (6): how many of the N elements each user gets, [K]."""
    counts = np.floor(N * alpha / alpha.sum()).astype(int)
    counts[np.argmax(alpha)] += N - counts.sum()
    return counts


def select(c: ndarray, alpha: ndarray, counts: ndarray) -> ndarray:
    """Eqs. (7) and (18): the owner of each element, [N]."""
    owner = np.full(len(c), -1)  # -1 marks a free element
    for user in np.argsort(-alpha, kind="stable"):
        for _ in range(counts[user]):
            free = np.flatnonzero(owner < 0)
            owner[free[np.argmax(abs(c[free, user]))]] = user
    return owner


def align(d: ndarray, c: ndarray, owner: ndarray) -> ndarray:
    """Eq. (11): phi [N], where element n serves user owner[n]."""
    return np.exp(1j * (np.angle(c[np.arange(len(c)), owner]) - np.angle(d[owner])))


def algorithm_1(H: ndarray, G: ndarray, D: ndarray, rng: Generator, precoder: Callable = rzf, V: int = 5) -> ndarray:
    """Algorithm 1: phi after V iterations, with `mrt`, `zf` or `rzf` as the precoder between them."""
    W = mrt(gaussian(rng, *D.shape))  # line 1: random directions, which mrt only scales
    for _ in range(V):  # lines 2 and 17
        d, c = gains(H, G, D, W)
        alpha = weakness(d)
        counts = count(alpha, len(G))  # line 3
        owner = select(c, alpha, counts)  # lines 4-10
        phi = align(d, c, owner)  # lines 11-15
        W = precoder(effective(H, G, D, phi))  # line 16
    return phi


# The benchmarks of Sec. IV. The paper does not describe them, so both are our reconstructions, in textbook form.


def solved(problem: cp.Problem, solver: str, **options: float) -> bool:
    """Solve a convex problem, and warn if that fails. The benchmarks then go on from their last good point."""
    try:
        # These are the three steps of problem.solve, which would report Ctrl-C during SCS as an ordinary failure.
        data, chain, inverse_data = problem.get_problem_data(solver, solver_opts=options)
        answer = chain.solve_via_data(problem, data, solver_opts=options)
        if solver == "SCS" and answer["info"]["status_val"] == -5:  # SCS's code for "interrupted"
            raise KeyboardInterrupt
        problem.unpack_results(answer, chain, inverse_data)
        status = problem.status
    except cp.SolverError as error:
        status = str(error)
    if status != cp.OPTIMAL:
        warnings.warn(f"a step was skipped, because {solver} ended with: {status}", RuntimeWarning, stacklevel=2)
    return status == cp.OPTIMAL


def relax(d: ndarray, c: ndarray) -> ndarray | None:
    """[12]: the X [N + 1, N + 1] that maximises the weakest signal power, which is Dinkelbach's step from t = 0."""
    a = np.vstack([c, d])  # user k's amplitude in Eq. (9) is v^H a[:, k], with v = [phi; 1], and X stands for v v^H
    a *= np.sqrt(10 * len(a)) / abs(a).sum(axis=0).min()  # SCS is quick and accurate if the optimum is about 10 N
    X = cp.Variable((len(a), len(a)), hermitian=True)
    signals = cp.hstack([cp.real(a_k.conj() @ X @ a_k) for a_k in a.T])
    problem = cp.Problem(cp.Maximize(cp.min(signals)), [X >> 0, cp.real(cp.diag(X)) == 1])
    return X.value if solved(problem, "SCS", eps=1e-3) else None


def candidates(X: ndarray, rng: Generator, samples: int = 1000) -> ndarray:
    """[12]: phases [1 + samples, N], from the top eigenvector of X and from samples of CN(0, X)."""
    values, vectors = np.linalg.eigh(X)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.conj().T
    v = np.column_stack([vectors[:, -1], root @ gaussian(rng, len(X), samples)])
    return np.exp(1j * np.angle(v[:-1] * v[-1].conj())).T  # each is turned so that its last entry is 1


def sdr(H: ndarray, G: ndarray, D: ndarray, rng: Generator, V: int = 5) -> ndarray:
    """[12], semidefinite relaxation: the best phi that V rounds visit, from the random start of line 1."""
    W, visited = mrt(gaussian(rng, *D.shape)), [random_phases(rng, len(G))]
    for _ in range(V):
        X = relax(*gains(H, G, D, W))
        if X is not None:
            visited.append(max(candidates(X, rng), key=lambda phi: sinr(effective(H, G, D, phi), W).min()))
        W = max_min(effective(H, G, D, visited[-1]))
    return max(visited, key=lambda phi: min_rate(H, G, D, phi))


def smallest_bound(A: cp.Expression, A0: ndarray) -> cp.Expression:
    """[17]: a concave lower bound on Eq. (4) in nats, in the gains A = E^H W [K, K]. It is exact at A = A0."""
    bounds = []
    for k, others in enumerate(1 - np.eye(len(A0))):
        I0 = np.sum(abs(A0[k]) ** 2 * others) + 1
        sinr0 = abs(A0[k, k]) ** 2 / I0
        eta = sinr0 / (1 + sinr0)
        delta = A[k, k] * (1 / A0[k, k]) - 1  # cvxpy before 1.9.4 divides wrongly by a complex number
        # The scale factors stay inside the squares, where the solver can cope with them.
        penalty = cp.square(cp.abs(np.sqrt(sinr0 * eta) * delta))
        penalty += cp.sum(cp.square(cp.abs(cp.multiply(np.sqrt(eta / I0) * others, A[k]))))
        bounds.append(np.log1p(sinr0) + 2 * eta * cp.real(delta) - penalty + eta * (1 - 1 / I0))
    return cp.min(cp.hstack(bounds))


def phase_step(H: ndarray, G: ndarray, D: ndarray, phi: ndarray, W: ndarray) -> ndarray:
    """[17]: maximise the bound over the discs |phi_n| <= 1, and push the answer out to the circle of Eq. (2)."""
    z = cp.Variable(len(phi), complex=True)
    A = G.conj().T @ cp.diag(cp.conj(z)) @ (H.conj().T @ W) + D.conj().T @ W
    problem = cp.Problem(cp.Maximize(smallest_bound(A, effective(H, G, D, phi).conj().T @ W)), [cp.abs(z) <= 1])
    return np.exp(1j * np.angle(np.array(z.value))) if solved(problem, "CLARABEL") else phi


def precoder_step(E: ndarray, W: ndarray) -> ndarray:
    """[17]: maximise the bound over the precoder, within the power limit of Eq. (1), and then use all the power."""
    Z = cp.Variable(W.shape, complex=True)
    problem = cp.Problem(cp.Maximize(smallest_bound(E.conj().T @ Z, E.conj().T @ W)), [cp.norm(Z, "fro") <= 1])
    new_W = np.array(Z.value) if solved(problem, "CLARABEL") else W
    return new_W / np.linalg.norm(new_W)


def path_following(H: ndarray, G: ndarray, D: ndarray, rng: Generator, V: int = 5) -> ndarray:
    """[17] with no eavesdroppers: the best phi that V rounds visit, from the random start of line 1."""
    W, visited = mrt(gaussian(rng, *D.shape)), [random_phases(rng, len(G))]
    for _ in range(V):
        options = [phase_step(H, G, D, visited[-1], W), visited[-1]]  # a step that does harm is refused
        visited.append(max(options, key=lambda phi: sinr(effective(H, G, D, phi), W).min()))
        W = precoder_step(effective(H, G, D, visited[-1]), W)
    return max(visited, key=lambda phi: min_rate(H, G, D, phi))


def main(sizes: tuple[int, ...] = (20, 40, 60), draws: int = 10) -> None:
    """Print a small Fig. 3. Every method sees the same draws, and a smaller surface is part of a larger one."""
    methods: dict[str, Callable] = {
        "SDR [12]": sdr,
        "Algorithm 1, RZF": algorithm_1,
        "Algorithm 1, ZF": lambda H, G, D, rng: algorithm_1(H, G, D, rng, zf),
        "Algorithm 1, MRT": lambda H, G, D, rng: algorithm_1(H, G, D, rng, mrt),
        "Path-following [17]": path_following,
        "Random": lambda H, G, D, rng: random_phases(rng, len(G)),
        "No-IRS": lambda H, G, D, rng: np.zeros(len(G)),
    }
    rng = np.random.default_rng(0)
    channels = [draw_channels(rng, N=max(sizes)) for _ in range(draws)]
    print(f"Min-rate in bit/s/Hz at 30 dBm, the mean of {draws} draws. The benchmarks take a few minutes.")
    print(f"{'N':20}", *(f"{N:7}" for N in sizes), flush=True)
    for name, method in methods.items():
        means = []
        for N in sizes:
            surfaces = [(H[:, :N], G[:N], D) for H, G, D in channels]
            means.append(np.mean([min_rate(*links, method(*links, rng)) for links in surfaces]))
        print(f"{name:20}", *(f"{mean:7.2f}" for mean in means), flush=True)


if __name__ == "__main__":
    main()
