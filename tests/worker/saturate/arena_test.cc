#include <numbers>

#include "common/models/tasks/arena/kernel.h"
#include "tests/worker/saturate/rows.h"
#include "tests/worker/simd_levels.h"

namespace neuromod::test {
namespace {

constexpr char kInverted[] = "task.arena.inverted_motor=true";
constexpr char kMoving[] = "task.arena.moving_objects=true";

TEST(Arena, AvoidsWallsAndBadAndSeeksGoodInBothHalves) {
  ExpectRow("arena", {}, [](const Measures& m) { return m.at("passes") >= 0.97; },
            {kNoNoise, kNoModulation});
}

TEST(Arena, IsSeenNearGoodObjectsAndNotNearBadOnesOrWalls) {
  const auto mapped = [](const Measures& m) {
    return std::ranges::all_of(std::array{"_late_first", "_late_second"},
                               [&](const std::string& when) {
                                 return m.at("near_good" + when) > 3 * m.at("near_bad" + when) &&
                                        m.at("near_wall" + when) < 0.1;
                               });
  };
  ExpectRow("arena", {}, mapped, {kNoModulation});
}

// It does not move, so it is near a thing as often as a uniform point is.
TEST(Arena, AVehicleAtRestIsNearThingsInProportionToTheirArea) {
  const Measures& m = Measured("arena", {"task.arena.speed=0", "task.arena.start_margin=0",
                                         "task.arena.steps=200", "test.lifetimes=5000"});
  EXPECT_NEAR(m.at("near_good_100"), 8 * std::numbers::pi * 0.05 * 0.05, 0.012);
  EXPECT_NEAR(m.at("near_bad_100"), 8 * std::numbers::pi * 0.05 * 0.05, 0.012);
  EXPECT_NEAR(m.at("near_wall_100"), 1 - 0.9 * 0.9, 0.02);
}

TEST(Arena, IsSkilledWithinAThousandSteps) {
  ExpectRow("arena", {}, [](const Measures& m) { return m.at("good_1000") >= 20; },
            {kNoModulation});
  const Measures& m = Measured("arena");
  EXPECT_GT(m.at("hits_100"), m.at("hits_500"));
  EXPECT_GT(m.at("hits_500"), m.at("hits_1000"));
}

TEST(Arena, ModulationTurnsNegativeAtTheSwitchAndRecovers) {
  const Row row = [](const Measures& m) {
    return m.at("eta_late_first") >= 0.2 && m.at("eta_after_switch") <= -0.1 &&
           m.at("eta_late_second") >= 0.2;
  };
  ExpectRow("arena", {}, row, {kNoModulation});
  EXPECT_LT(Measured("arena").at("eta_100"), 0);
}

TEST(Arena, RelearnsMoreSlowlyThanItLearned) {
  const Row row = [](const Measures& m) {
    return m.at("relearned") >= 0.97 && m.at("relearn_time") > m.at("learn_time");
  };
  ExpectRow("arena", {}, row, {kNoModulation, kNoNoise});
}

TEST(Arena, TheWallPairStaysAndTheOnceGoodPairReversesFirst) {
  ExpectRow("arena", {}, [](const Measures& m) { return m.at("wall_kept") >= 0.9; },
            {kNoModulation});
  EXPECT_LT(Measured("arena").at("reversal_once_good"), Measured("arena").at("reversal_once_bad"));
}

TEST(Arena, CopesWithAnInvertedMotorMovingObjectsAndLongLives) {
  const Row row = [](const Measures& m) { return m.at("passes") >= 0.95; };
  ExpectRow("arena", {kInverted}, row, {kNoNoise, kNoModulation});
  ExpectRow("arena", {kMoving}, row, {kNoNoise, kNoModulation});
  ExpectRow("arena", {"task.arena.steps=400000", "test.lifetimes=10"}, row,
            {kNoNoise, kNoModulation});
  EXPECT_GE(Measured("arena", {kInverted}).at("wired"), 0.95);
  EXPECT_LT(Measured("arena", {kInverted}).at("eta_after_switch"), 0);
}

TEST(Arena, LanesAgreeWithThePlainVehicle) {
  for (Settings settings : std::vector<Settings>{
           {},
           {kInverted, kMoving, "task.arena.switch_after=333"},
           {kNoNoise},
           {"task.arena.grid=7", "task.arena.sensor_range=0.3", "task.arena.eat_distance=0.1",
            "task.arena.speed=0.1", "task.arena.turn=90", "task.arena.sensor_angle=40"}}) {
    settings.emplace_back("task.arena.steps=2050");
    const v1::Spec spec = Preset("arena", settings);
    const arena::World world(spec);
    const RandomLives random(spec);
    std::vector<std::vector<arena::Tally>> plain;
    for (const Life& life : random.lives) {
      arena::Vehicle vehicle(world, life);
      plain.emplace_back();
      for (const arena::Stretch& s : world.stretches) plain.back().push_back(vehicle.Live(s));
    }
    AtEverySimdLevel([&] {
      std::vector<std::vector<arena::Tally>> lanes(plain.size());
      arena::LiveInLanes(world, random.lives, true,
                         [&](size_t life, const arena::Stretch&, const arena::Tally& tally) {
                           lanes[life].push_back(tally);
                         });
      EXPECT_TRUE(lanes == plain) << absl::StrJoin(settings, " ");
    });
  }
}

TEST(Arena, TheVehicleStaysInsideAndKeepsItsSpeed) {
  const v1::Spec spec = Preset("arena", {kNoModulation, "task.arena.turn=90"});
  const arena::World world(spec);
  const Network network = BareNetwork(InterfaceOf(spec));
  arena::Vehicle vehicle(world, TestLives(network, 1)[0]);
  int hits = 0;
  for (int step = 0; step < 200000; ++step) {
    hits += vehicle.Advance(step, 0).hit;
    ASSERT_TRUE(Within(vehicle.place().x, 0, 1) && Within(vehicle.place().y, 0, 1));
    ASSERT_NEAR(std::hypot(vehicle.heading().x, vehicle.heading().y), 1, 1e-4);
  }
  EXPECT_GT(hits, 0);
}

TEST(Arena, ATraceMarksEachMealAtAGoodObject) {
  const v1::Figure path = TraceOf("arena").figures(0);
  std::map<std::string, v1::Series> series;
  for (const v1::Series& one : path.series()) series[one.name()] = one;
  EXPECT_EQ(series["path"].x_size(), 1000);
  const v1::Series &meals = series["ate good"], &objects = series["good object"];
  EXPECT_GT(meals.x_size(), 20);
  for (int m = 0; m < meals.x_size(); ++m) {
    float nearest = 1;
    for (int o = 0; o < objects.x_size(); ++o) {
      nearest = std::min(nearest, std::hypot(meals.x(m) - objects.x(o), meals.y(m) - objects.y(o)));
    }
    EXPECT_LT(nearest, 0.0251);
  }
}

TEST(Arena, ATraceOfALongLifeStaysSmall) {
  EXPECT_LT(TraceOf("arena", {"task.arena.steps=400000"}).ByteSizeLong(), 100000U);
}

TEST(Arena, RefusesASwitchAfterDeath) {
  EXPECT_THAT(Refusal("arena", {"task.arena.switch_after=12000"}),
              testing::StartsWith("task.arena.switch_after: 12000 is not less than"));
}

}  // namespace
}  // namespace neuromod::test
