import numpy as np

import neuromod


class ActorCritic(neuromod.Brain):
    """A critic learns values by TD(λ), and its error teaches the actor.

    Barto, Sutton and Anderson (1983), "Neuronlike adaptive elements that can solve difficult
    learning control problems", and Sutton (1988), "Learning to predict by the methods of
    temporal differences".
    """

    plastic = True

    def birth(self, observations, actions):
        self.actor = self.gene((actions, observations + 1), spread=0.1)
        self.critic = np.zeros(observations + 1)
        self.log_rates = self.gene(2, mean=[-0.5, -2.5], spread=0.5)
        self.logit_gamma = self.gene(mean=0)
        self.logit_lambda = self.gene(mean=0)
        self.actor_trace = np.zeros_like(self.actor)
        self.critic_trace = np.zeros_like(self.critic)
        self.before = np.zeros_like(self.critic)

    def step(self, x, r, done):
        gamma = neuromod.sigmoid(self.logit_gamma)
        pre = (1 - done) * np.concatenate([x, [1]])
        delta = r + gamma * (self.critic @ pre) - self.critic @ self.before
        if self.plastic:
            actor_rate, critic_rate = np.exp(self.log_rates)
            self.actor += actor_rate * delta * self.actor_trace
            self.critic += critic_rate * delta * self.critic_trace

        action, post = self.explore(self.actor @ pre)
        keep = (1 - done) * gamma * neuromod.sigmoid(self.logit_lambda)
        self.actor_trace = keep * self.actor_trace + np.outer(post, pre)
        self.critic_trace = keep * self.critic_trace + pre
        self.before = pre
        return action
