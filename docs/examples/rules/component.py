import neuromod


class Component(neuromod.Brain):
    """One linear neuron. Its action is its weights, which the task scores."""

    def birth(self, observations, actions):
        self.w = 0.3 * self.normal(observations)
        self.rate = self.gene(mean=0.03, spread=0.01)

    def step(self, x, r, done):
        y = self.w @ x
        self.w += self.rate * self.formula(pre=x, post=y, w=self.w)
        return self.w / 2
