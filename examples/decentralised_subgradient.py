"""The decentralised subgradient method, on any network whose mixing matrix has a spectral gap.

Each agent has a convex, 1-Lipschitz function, mixes its point with those of its neighbours, and
takes a step along its own subgradient. The agents stay within step / (1 - SPECTRUM) of their mean,
which makes an inexact subgradient step. So at the average of its first n positions, the mean
function is within 1 / (2 step n) + step / 2 + 2 step / (1 - SPECTRUM) of its minimum.
Proved for n = 4: 0.58074, where the known bound is 2.5.
"""

from fractions import Fraction

import pepkit as pk

AGENTS, STEP, SPECTRUM = 3, Fraction(1, 2), Fraction(1, 2)


def build(n):
    pep = pk.Problem()
    local = [pep.declare(pk.LipschitzConvex(1)) for _ in range(AGENTS)]
    W = pep.declare(pk.MixingMatrix(AGENTS, L=SPECTRUM, mu=-SPECTRUM))
    F = pk.expectation(local)
    x_star, start = pep.zero_of(F), pep.point()
    pep.assume(pk.norm2(start - x_star) <= 1)
    points, means = [start] * AGENTS, [start]
    for _ in range(n - 1):
        mixed = W(points)
        points = [y - STEP * f.gradient(x) for f, x, y in zip(local, points, mixed, strict=True)]
        means.append(pk.expectation(points))
    pep.maximize(F.value(pk.expectation(means)) - F.value(x_star))
    return pep


def known(n):
    return 1 / (2 * STEP * n) + STEP / 2 + 2 * STEP / (1 - SPECTRUM)


if __name__ == "__main__":
    print(pk.verify(build(4)))
