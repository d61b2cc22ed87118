"""Algorithm 1 transcribed line by line for one draw. The tests use it as a witness, and the benchmark as a peer."""

import numpy as np


def literal_algorithm1(H, G, D, phi, W, precoders, metric="direct"):
    """Return the owner of each element and the phases, after each iteration. Power and noise are 1."""
    N, K = G.shape
    steps = []
    for precoder in precoders:
        if metric == "direct":
            p = [abs(np.vdot(D[:, k], W[:, k])) for k in range(K)]
        else:
            E = H @ np.diag(phi) @ G + D
            heard = [[abs(np.vdot(E[:, k], W[:, i])) ** 2 for i in range(K)] for k in range(K)]
            p = [heard[k][k] / (sum(heard[k][:k] + heard[k][k + 1 :]) + 1) for k in range(K)]
            p = np.log2(1 + np.array(p)) if metric == "rate" else p
        alpha = [1 / value for value in p]
        counts = [int(N * value / sum(alpha)) for value in alpha]
        counts[int(np.argmax(alpha))] += N - sum(counts)

        free, owned = list(range(N)), [[] for _ in range(K)]
        for m in sorted(range(K), key=lambda k: -alpha[k]):
            for _ in range(counts[m]):
                best = free[np.argmax(abs(G[free, m].conj() * (H[:, free].conj().T @ W[:, m])))]
                owned[m].append(best)
                free.remove(best)

        owner, theta = np.empty(N, int), np.empty(N)
        for k in range(K):
            for n in owned[k]:
                owner[n] = k
                theta[n] = (
                    -np.angle(np.vdot(D[:, k], W[:, k])) - np.angle(G[n, k]) + np.angle(np.vdot(H[:, n], W[:, k]))
                )
        phi = np.exp(1j * theta)
        steps.append((owner, phi))

        E = H @ np.diag(phi) @ G + D
        W = E if precoder == "mrt" else E @ np.linalg.inv(E.conj().T @ E + (K if precoder == "rzf" else 0) * np.eye(K))
        W = W / np.linalg.norm(W, axis=0) / np.sqrt(K)
    return steps
