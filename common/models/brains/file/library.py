"""The functions of a brain file that are themselves written in its language.

So each stands once, and has the same bits in the kernel and in every export. Their arguments are
arrays, and they are within a few roundings of NumPy's in single precision.
"""

import numpy as np


def nearest_whole(x):
    """For |x| < 2^22, since a float32 of this size has no fraction."""
    return x + 12582912.0 - 12582912.0


def square(x):
    return x * x


def sign(x):
    return np.where(x == x, 1.0 * (x > 0) - (x < 0), x)


def exp(x):
    """e^x = 2^n e^f, for a whole n. It is 0 below -86.5, where subnormal numbers would come."""
    y = np.clip(x, -86.5, 89)
    n = nearest_whole(y * 1.442695041)
    f = y - n * 0.693359375 + n * 2.12194440e-4
    twice = (((((f / 2520 + 1 / 360) * f + 1 / 60) * f + 1 / 12) * f + 1 / 3) * f + 1) * f + 2
    return np.where(x < -86.5, 0.0, (twice * f + 2) * _power_of_two(n - 1))  # noqa: F821


def log(x):
    """log(m 2^e) = e log 2 + 2 atanh((m - 1) / (m + 1)), for an m near 1."""
    m = _mantissa(x)  # noqa: F821
    large = m > 1.41421356
    m = np.where(large, m * 0.5, m)
    z = (m - 1) / (m + 1)
    s = z * z
    y = ((((s * (2 / 9) + 2 / 7) * s + 2 / 5) * s + 2 / 3) * s + 2) * z
    y = y + (_exponent(x) + large) * 0.693147181  # noqa: F821
    return np.where(x > 0, np.where(x < np.inf, y, x), np.where(x == 0, -np.inf, np.nan))


def tanh(x):
    """A rational function, fitted for the least greatest relative error."""
    y = np.clip(x, -9.1, 9.1)
    s = y * y
    p = (((s * 1.324256e-08 + 2.0533874e-05) * s + 0.00349127706) * s + 0.133774885) * s + 1
    q = (((s * 7.73234073e-07 + 0.00032783992) * s + 0.0258608633) * s + 0.467108087) * s + 1
    return np.clip(p * y / q, -1, 1)


def sine(x, shift):
    """sin(x + shift pi) = +-sin(y), for |y| <= pi / 2, while |x| < 5e7.

    pi and its multiple are both split into parts that are short enough for exact products.
    """
    many = 4096 * nearest_whole(x * (0.318309886 / 4096))
    rest, small = x - many * 3.140625, many * 9.67502594e-4
    k = nearest_whole((rest - small - many * 1.50995799e-7) * 0.318309886 + shift)
    h = k - shift
    y = rest - h * 3.140625 - small - h * 9.67502594e-4 - (many + h) * 1.50995799e-7
    y = np.clip(y, -1.58, 1.58)
    s = y * y
    p = ((s * (-1 / 39916800) + 1 / 362880) * s - 1 / 5040) * s + 1 / 120
    odd = k != 2 * nearest_whole(k * 0.5)
    return np.clip(((p * s - 1 / 6) * s + 1) * y, -1, 1) * np.where(odd, -1.0, 1.0)


def sin(x):
    return sine(x, 0.0)


def cos(x):
    return sine(x, 0.5)


def argmax(x):
    """Of a vector: the place of the first of the highest, which counts as a number."""
    return np.sum(np.cumsum(x == np.max(x)) == 0)


def argmin(x):
    return argmax(-1.0 * x)


def sigmoid(x):
    return 1 / (1 + exp(-1.0 * x))


def softmax(x):
    """Of a vector, or of each row."""
    odds = exp(1.0 * x - np.max(x, axis=-1, keepdims=True))
    return odds / np.sum(odds, axis=-1, keepdims=True)


def normal(u, v):
    """Box and Muller's, from two uniform draws."""
    return np.sqrt(-2 * log(1 - u)) * cos(2 * np.pi * v)


def choose(p, u):
    """One-hot. The last term keeps a NaN among the probabilities from being lost."""
    passed = np.cumsum(p)
    return (np.arange(len(p)) == np.sum(passed[:-1] <= u * passed[-1])) + 0.0 * passed[-1]


def explore_choice(y, u):
    p = softmax(y)
    chosen = choose(p, u)
    return chosen, chosen - p


def explore_amount(y, u):
    z = 2 * u - 1
    return tanh(y + 0.2 * z), z
