import neuromod
from mushrooms import Mushrooms

champion = neuromod.Champion.load("forager.json")
returns = [each for seed in range(50) for each in champion.live(Mushrooms(), seed)]
print(f"mean score {sum(returns) / len(returns):.2f}")
