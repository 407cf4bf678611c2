import neuromod


class Point(neuromod.Brain):
    """Its action is its genes, for the sphere of sphere.h. A step of 0.5 in a gene is 0.5 there."""

    def birth(self, observations, actions):
        self.x = self.gene(actions, spread=0.5)

    def step(self, x, r, done):
        return self.x / 1024
