#include "common/models/tasks/bandit/kernel.h"
#include "tests/worker/saturate/rows.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::test {
namespace {

TEST(Bandit, SolvesEightAndSixtyFourArms) {
  const Row row = [](const Measures& m) { return m.at("solved") >= 0.99; };
  ExpectRow("bandit-3x8", {}, row, {kNoNoise, kNoModulation});
  ExpectRow("bandit-6x64", {}, row, {kNoNoise, kNoModulation});
  EXPECT_NEAR(Measured("bandit-3x8").at("total"), 300, 3);
  EXPECT_NEAR(Measured("bandit-6x64").at("total"), 600, 6);
}

TEST(Bandit, FindsThePayingArmThroughNoisyRewards) {
  const Row row = [](const Measures& m) {
    return m.at("solved") >= 0.97 && Within(m.at("total"), 48, 70);
  };
  ExpectRow("bandit-stochastic", {}, row, {kNoNoise, kNoModulation});
}

TEST(Bandit, LanesAgreeWithThePlainPlayer) {
  for (const v1::Spec& spec :
       {Preset("bandit-3x8"), Preset("bandit-3x8", {kNoNoise}), Preset("bandit-stochastic"),
        Preset("bandit-3x8", {"task.bandit.problems=5", "task.bandit.outputs=12"})}) {
    const bandit::Casino casino(spec);
    const RandomLives random(spec);
    std::vector<std::vector<bandit::Block>> plain;
    for (const Life& life : random.lives) {
      bandit::Player player(casino, life);
      for (bandit::Block& block : plain.emplace_back(casino.keys.blocks())) {
        block = player.PlayBlock();
      }
    }
    AtEverySimdLevel([&] {
      std::vector<std::vector<bandit::Block>> lanes(plain.size());
      bandit::PlayInLanes(casino, random.lives, [&](size_t life, const bandit::Block& block) {
        lanes[life].push_back(block);
      });
      EXPECT_TRUE(lanes == plain) << casino.keys.ShortDebugString();
    });
  }
}

TEST(Bandit, ATraceShowsFullRewardAtTheEndOfEachBlock) {
  const v1::Series reward = TraceOf("bandit-3x8").figures(0).series(0);
  ASSERT_EQ(reward.y_size(), 240);
  for (const int scan : {59, 119, 179, 239}) EXPECT_EQ(reward.y(scan), 3);
  EXPECT_LT(*std::min_element(reward.y().begin(), reward.y().end()), 0);
}

TEST(Bandit, RefusesALifetimeThatIsTooLong) {
  EXPECT_THAT(Refusal("bandit-6x64", {"task.bandit.scans=1000000"}),
              testing::StartsWith("task.bandit.scans: a lifetime of 24000000 steps"));
}

}  // namespace
}  // namespace neuromod::test
