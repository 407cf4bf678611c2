#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "common/models/tasks/faces/split.h"
#include "common/models/tasks/faces/synthetic.h"
#include "common/models/tasks/wander/plane.h"
#include "common/network/named.h"
#include "tests/support/fixtures.h"

namespace neuromod::dn {
namespace {

using test::Must;
using test::Preset;
using testing::Each;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

const std::string kOwnImages = "task.faces.images='sha256:" + std::string(64, '0') + "'";

v1::Spec SmallFaces(std::vector<std::string> settings) {
  settings.insert(settings.begin(),
                  {kOwnImages, "task.faces.width=8", "task.faces.height=8", "task.faces.classes=6",
                   "task.faces.synthetic_classes=10", "task.faces.watched=30", "task.faces.felt=30",
                   "task.faces.taught=100", "task.faces.test_every=10"});
  return Preset("dn-faces", settings);
}

DatasetSource Serving(const std::string& bytes) {
  return
      [shared = std::make_shared<const std::string>(bytes)](const std::string&) { return shared; };
}

ImageSet SetOf(const std::string& bytes) { return Must(ImageSet::Read(*Serving(bytes)(""))); }

Split SplitOf(const v1::Spec& spec, const ImageSet& set, const Life& life) {
  Random random(life.seed);
  return DrawSplit(spec.task().faces(), set, life, random);
}

std::set<int> ImagesOf(const std::vector<Example>& examples) {
  std::set<int> images;
  for (const Example& example : examples) images.insert(example.image);
  return images;
}

// The set with noise in place of some of its images.
std::string Defaced(std::string bytes, const std::set<int>& images) {
  const ImageSet set = SetOf(bytes);
  Random random(1);
  for (const int image : images) {
    const size_t start = bytes.size() - size_t{2} * (set.images() - image) * set.pixels();
    for (int i = 0; i < 2 * set.pixels(); ++i) bytes[start + i] = static_cast<char>(random.Bits());
  }
  return bytes;
}

v1::Trace TraceOf(const v1::Spec& spec, const std::string& bytes, const Life& life) {
  return Must(Must(MakeTask(spec, Serving(bytes)))->Trace(life));
}

class Reserved : public testing::TestWithParam<std::string> {
 protected:
  const v1::Spec spec_ = SmallFaces({"task.faces.reserve=" + GetParam()});
  const std::string bytes_ = Must(SyntheticFaces(spec_.task().faces()));
  const Network network_ = BareNetwork(InterfaceOf(spec_));
  const std::vector<Life> tests_ = test::TestLives(network_, 50, 7);
};

TEST_P(Reserved, TestImagesCannotChangeALifetimeOfEvolution) {
  std::set<int> tested;
  for (const Life& life : tests_)
    tested.merge(ImagesOf(SplitOf(spec_, SetOf(bytes_), life).scored));
  EXPECT_EQ(tested.size(), GetParam() == "classes" ? 60 : 18);
  const std::string defaced = Defaced(bytes_, tested);
  for (int i = 0; i < 10; ++i) {
    Life life = tests_[i];
    EXPECT_LT(TraceOf(spec_, defaced, life).score(), TraceOf(spec_, bytes_, life).score() - 0.3);
    life.purpose = i % 2 == 0 ? v1::FITNESS : v1::PLAYOFF;
    EXPECT_EQ(TraceOf(spec_, defaced, life).SerializeAsString(),
              TraceOf(spec_, bytes_, life).SerializeAsString());
  }
}

TEST_P(Reserved, ScoredImagesCannotChangeAWeight) {
  for (const v1::Purpose purpose : {v1::FITNESS, v1::PLAYOFF, v1::TEST}) {
    Life life = tests_[0];
    life.purpose = purpose;
    const Split split = SplitOf(spec_, SetOf(bytes_), life);
    const v1::Trace clean = TraceOf(spec_, bytes_, life);
    const v1::Trace other_scored = TraceOf(spec_, Defaced(bytes_, ImagesOf(split.scored)), life);
    const v1::Trace other_taught = TraceOf(spec_, Defaced(bytes_, {split.training[0].image}), life);
    EXPECT_LT(other_scored.score(), clean.score() - 0.3);
    for (const int sheet : {1, 2}) {
      const std::string weights = clean.figures(sheet).SerializeAsString();
      EXPECT_TRUE(other_scored.figures(sheet).SerializeAsString() == weights);
      EXPECT_FALSE(other_taught.figures(sheet).SerializeAsString() == weights);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Faces, Reserved, testing::Values("classes", "images"));

TEST(Faces, SplitsSevenToThreeAndTheSmallestClassOneToOneToOne) {
  const auto sizes = [](const std::vector<std::string>& settings, v1::Purpose purpose) {
    const v1::Spec spec = SmallFaces(settings);
    const Split split =
        SplitOf(spec, SetOf(Must(SyntheticFaces(spec.task().faces()))), {.purpose = purpose});
    const size_t classes = split.classes.size();
    return std::vector{classes, split.training.size() / classes, split.scored.size() / classes};
  };
  const std::string few_spare = "task.faces.synthetic_classes=8";
  EXPECT_THAT(sizes({}, v1::TEST), ElementsAre(6, 7, 3));
  EXPECT_THAT(sizes({}, v1::FITNESS), ElementsAre(4, 7, 3));
  EXPECT_THAT(sizes({few_spare}, v1::TEST), ElementsAre(6, 7, 3));
  EXPECT_THAT(sizes({few_spare}, v1::FITNESS), ElementsAre(6, 5, 2));
  EXPECT_THAT(
      sizes({few_spare, "task.faces.synthetic_images=3", "task.faces.held_out=0.9"}, v1::FITNESS),
      ElementsAre(6, 1, 1));
}

TEST(Faces, RefusesASetThatDoesNotFit) {
  const std::string bytes = Must(SyntheticFaces(SmallFaces({}).task().faces()));
  const auto refusal = [](const std::vector<std::string>& settings, const std::string& set) {
    const absl::Status status = MakeTask(SmallFaces(settings), Serving(set)).status();
    EXPECT_TRUE(absl::IsInvalidArgument(status));
    return std::string(status.message());
  };
  EXPECT_THAT(refusal({}, "P5"), HasSubstr("task.faces.images: not a set of images"));
  EXPECT_THAT(refusal({"task.faces.width=9"}, bytes), HasSubstr("stored at 8 x 8"));
  EXPECT_THAT(refusal({"task.faces.classes=9", "task.faces.reserve=classes"}, bytes),
              HasSubstr("task.faces.reserve: "));
  EXPECT_THAT(refusal({"task.faces.images=''", "task.faces.synthetic_classes=1000",
                       "task.faces.synthetic_images=1000"},
                      ""),
              HasSubstr("the limit is 100000"));
}

TEST(Faces, BlankImagesScoreAtChance) {
  const v1::Spec spec = SmallFaces({});
  std::string bytes = Must(StartImageSet(8, 8, {{"a", 3}, {"b", 3}}));
  bytes.append(size_t{6} * 8 * 8 * 2, '\x40');
  EXPECT_LE(test::Evaluate(spec, BareNetwork(InterfaceOf(spec)), 2, Serving(bytes)).mean(), 0.501);
}

std::vector<std::string> TitlesOf(const v1::Trace& trace) {
  std::vector<std::string> titles;
  for (const v1::Figure& figure : trace.figures()) titles.push_back(figure.title());
  return titles;
}

v1::Trace TraceOfPreset(const std::string& name, const std::vector<std::string>& settings = {}) {
  const v1::Spec spec = Preset(name, settings);
  const Network network = BareNetwork(InterfaceOf(spec));
  return Must(Must(MakeTask(spec))->Trace(test::TestLives(network, 1)[0]));
}

TEST(Traces, FacesHasThePapersFiguresLabelledSynthetic) {
  const v1::Trace trace = TraceOfPreset("dn-faces");
  ASSERT_EQ(trace.figures_size(), 4);
  EXPECT_THAT(TitlesOf(trace), Each(EndsWith("(synthetic faces)")));
  EXPECT_EQ(trace.figures(0).series(0).y_size(), 21);
  ASSERT_EQ(trace.figures(1).images_size(), 225);
  EXPECT_EQ(trace.figures(1).images(0).pixels().size(), 23 * 28);
  ASSERT_EQ(trace.figures(2).images_size(), 25);
  EXPECT_EQ(trace.figures(2).images(0).width(), 15);
  ASSERT_EQ(trace.figures(3).series_size(), 10);
  const v1::Series& laziness = trace.figures(3).series(0);
  EXPECT_EQ(laziness.y(0), 1);
  EXPECT_FLOAT_EQ(laziness.y(1), 0.98F);
}

TEST(Traces, WanderHasPathsAndTheDistancesOfFiveSettings) {
  const v1::Trace trace = TraceOfPreset("dn-wander");
  ASSERT_THAT(TitlesOf(trace),
              ElementsAre("Paths (love)", "Distance to the friend", "Distance to the foe"));
  for (const v1::Series& path : trace.figures(0).series()) {
    EXPECT_THAT(path.x(), Each(testing::FloatNear(0, 250)));
    EXPECT_THAT(path.y(), Each(testing::FloatNear(0, 250)));
  }
  EXPECT_EQ(trace.figures(1).series_size(), 5);
  EXPECT_EQ(trace.figures(1).series(0).y(0), 100);
}

TEST(Traces, StaySmallWhenTheSpecIsLarge) {
  const std::vector<std::string> large = {"parameters.c=2000", "task.faces.classes=300",
                                          "task.faces.synthetic_classes=300", "task.faces.taught=1",
                                          "task.faces.synthetic_images=3"};
  EXPECT_LT(TraceOfPreset("dn-faces", large).ByteSizeLong(), 1000000);
  EXPECT_LT(TraceOfPreset("dn-wander", {"task.wander.steps=20000"}).ByteSizeLong(), 1000000);
}

TEST(Wander, AMoveIsBlamedOnlyForWhatItDidNotRelieve) {
  const Feelings all = Feel({.to_friend = 60, .to_foe = 60}, {.lonely = 25, .fear = 125});
  EXPECT_EQ(all.pain(), 1);
  EXPECT_TRUE(all.sweet);
  EXPECT_DOUBLE_EQ(all.comfort(), 1.0 / 3);
  const Feelings stayed = BlameMove(all, {60, 60}, {60, 60});
  EXPECT_TRUE(stayed.lonely && stayed.afraid && !stayed.sweet);
  const Feelings neared_both = BlameMove(all, {70, 70}, {60, 60});
  EXPECT_TRUE(!neared_both.lonely && neared_both.afraid && neared_both.sweet);
  EXPECT_EQ(BlameMove(all, {70, 50}, {60, 60}).pain(), 0);
}

TEST(Wander, SeesDirectionsAndSharesEvenWhereAllThreeMeet) {
  v1::Wander spec;
  EXPECT_THAT(Plane(spec, 1).View(), ElementsAre(-1, 0, 0, -1, 0.5, 0.5));
  spec.set_start_distance(0);
  EXPECT_THAT(Plane(spec, 1).View(), ElementsAre(1, 0, 1, 0, 0.5, 0.5));
}

TEST(Automaton, ALargeOneIsNotSolvedWithManyErrors) {
  const auto bar = [](const std::vector<std::string>& keys) {
    return Must(MakeTask(Preset("dn-automaton", keys)))->Info().solved_score();
  };
  EXPECT_DOUBLE_EQ(bar({}), 0.9);
  EXPECT_DOUBLE_EQ(bar({"task.automaton.states=60", "task.automaton.symbols=10"}), 0.7 - 0.075);
}

TEST(Keys, ThatDisagreeAreRefused) {
  for (const std::string setting :
       {"task.wander.start_distance=251", "task.wander.others_speed=501",
        "network.developmental.amnesia_to=20"}) {
    EXPECT_THAT(std::string(MakeTask(Preset("dn-wander", {setting})).status().message()),
                testing::StartsWith(setting.substr(0, setting.find('=')) + ": "));
  }
}

TEST(Parameters, AtTheirLimitsGiveFiniteScores) {
  Random random(8);
  for (const v1::Spec& spec :
       {SmallFaces({"task.faces.images=''", "task.faces.taught=10"}),
        Preset("dn-wander", {"task.wander.steps=50", "network.developmental.amnesia_from=0",
                             "network.developmental.amnesia_to=1"}),
        Preset("dn-wander",
               {"task.wander.steps=50", "network.developmental.wiring=areas",
                "network.developmental.serotonin_neurons=1", "network.developmental.pain_neurons=1",
                "network.developmental.birth=random", "network.developmental.birth_length=1e-6",
                "network.developmental.expectation=mean", "task.wander.predict=true"}),
        Preset("dn-automaton",
               {"task.automaton.steps=1", "task.automaton.states=3", "task.automaton.words=1"})}) {
    const Interface interface = InterfaceOf(spec);
    Network network = BareNetwork(interface);
    for (int trial = 0; trial < 20; ++trial) {
      for (size_t i = 0; i < network.parameters.size(); ++i) {
        const Parameter& parameter = interface.parameters[i];
        network.parameters[i] = random.Chance(0.5) ? parameter.least : parameter.greatest;
      }
      EXPECT_TRUE(std::isfinite(test::Evaluate(spec, network, 1).mean()));
    }
  }
}

}  // namespace
}  // namespace neuromod::dn
