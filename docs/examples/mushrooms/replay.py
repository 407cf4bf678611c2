import neuromod
from mushrooms import Mushrooms

champion = neuromod.Champion.load("forager.json")
scores = [sum(champion.live(Mushrooms(), seed)) for seed in range(50)]
print(f"mean score {sum(scores) / len(scores):.1f}")
