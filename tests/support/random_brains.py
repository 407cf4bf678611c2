"""Seeded random brain files, made of expressions of known shapes."""

import random

SIZES = (1, 2, 3, 5, 9, 19)


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        n, m = self.random.sample(SIZES, 2)
        self.sizes = n, m
        self.shapes = [(), (n,), (m,), (n, m), (m, n), (n, n)]
        self.names = {shape: [] for shape in self.shapes}

    def expression(self, shape, depth):
        pick, n, k = self.random.choice, *self.random.sample(self.sizes, 2)
        if depth == 0:
            return pick(self.names[shape])

        def e(*of):
            return self.expression(of, depth - 1)

        def same():
            return e(*shape)

        def narrower():
            return pick([e, same, lambda: e(*shape[1:])])()

        ways = [
            lambda: f"({same()} {pick('+-*')} {narrower()})",
            lambda: f"({narrower()} {pick('+-*')} {same()})",
            lambda: f"({same()} / (1.5 + {narrower()} ** 2))",
            lambda: f"np.{pick(['tanh', 'sin', 'cos', 'abs'])}({same()})",
            lambda: f"np.{pick(['sqrt', 'log'])}(0.5 + np.square({same()}))",
            lambda: f"np.exp(-abs({same()}))",
            lambda: f"neuromod.sigmoid({same()})",
            lambda: f"np.{pick(['minimum', 'maximum'])}({same()}, {narrower()})",
            lambda: f"np.clip({same()}, -0.7, 0.5 + abs({e()}))",
            lambda: f"np.where(self.uniform({shape}) {pick(['<', '>='])} 0.5, {same()}, {e()})",
            lambda: f"({same()} + 0.1 * self.normal({shape}))"]
        fold = pick(["sum", "mean", "max", "min"])
        if shape == ():
            ways += [lambda: f"np.{fold}({e(n, k)})", lambda: f"({e(n)} @ {e(n)})",
                     lambda: f"{e(n, k)}[-1, 0]", lambda: f"{e(n)}.{fold}()"]
        elif len(shape) == 1:
            a, = shape
            b, = set(self.sizes) - {a}
            ways += [lambda: f"({e(a, b)} @ {e(b)})", lambda: f"({e(b)} @ {e(b, a)})",
                     lambda: f"np.{fold}({e(b, a)}, axis=0)", lambda: f"{e(a, b)}.{fold}(axis=1)",
                     lambda: f"{same()}[::-1]", lambda: f"{e(b, a)}[0]",
                     lambda: f"np.concatenate([{same()}[1:], [{e()}]])",
                     lambda: f"neuromod.softmax({same()})", lambda: f"np.cumsum({same()})"]
        else:
            a, b = shape
            ways += [lambda: f"np.outer({e(a)}, {e(b)})", lambda: f"{e(b, a)}.T",
                     lambda: f"({e(a)}[:, None] * {same()})", lambda: f"{same()}[:, ::-1]",
                     lambda: f"({same()} + np.eye({a}, {b}))"]
            if a == b:
                ways.append(lambda: f"({same()} @ {same()} / {a})")
        return pick(ways)()

    def file(self):
        birth, step = [], []
        for i, shape in enumerate(self.shapes):
            birth += [f"self.g{i} = self.gene({shape}, spread=0.5)"]
            self.names[shape].append(f"self.g{i}")
        for i, shape in enumerate(self.shapes):
            birth += [f"self.s{i} = 0.5 * np.tanh({self.expression(shape, 1)})"]
            self.names[shape].append(f"self.s{i}")
        self.names[()] += ["r", "done", "x[0]", "x[1]"]
        for line in range(8):
            i, shape = self.random.choice(list(enumerate(self.shapes)))
            value = f"0.5 * np.tanh({self.expression(shape, 3)})"
            ways = [f"v{line} = {value}", f"self.s{i} = {value}", f"self.s{i} -= 0.1 * {value}"]
            if shape:
                ways.append(f"self.s{i}[::2] = ({value})[::2]")
            step.append(self.random.choice(ways))
            if step[-1].startswith("v"):
                self.names[shape].append(f"v{line}")
        states = " + ".join(f"np.mean(self.s{i})" for i in range(len(self.shapes)))
        step.append(f"return np.tanh([{states}, {self.expression((), 2)}, x[0] * self.g0])")
        return "\n        ".join([
            "import numpy as np\nimport neuromod\nclass Mine(neuromod.Brain):\n"
            "    def birth(self, observations, actions):", *birth,
            "pass\n    def step(self, x, r, done):", *step]) + "\n"


def random_brain(seed):
    return Writer(seed).file()
