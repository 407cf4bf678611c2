#include "worker/host/story.h"

#include "common/models/tasks/figures.h"

namespace neuromod::external {

absl::StatusOr<v1::Trace> StoryOf(Environments& program, const v1::Spec& spec, const Life& life) {
  constexpr int kMostParts = 1000, kMostRewards = 2000;
  const v1::ExternalTask& keys = spec.task().external();
  const int block = (keys.episodes() + kMostParts - 1) / kMostParts;
  std::vector<double> parts((keys.episodes() + block - 1) / block), rewards;
  const auto watch = [&](const Moment& now) {
    parts[now.episode / block] += now.reward;
    if (now.actions > 0 && rewards.size() < kMostRewards) rewards.push_back(now.reward);
  };
  ASSIGN_OR_RETURN(const Outcomes outcomes, LiveIn(program, spec, {life}, {.watch = watch}));
  v1::Trace trace;
  if (parts.size() > 1) {
    v1::Series& episodes =
        AddSeries(AddFigure(trace, v1::Figure::LINES, "Reward over one lifetime", "episode",
                            block == 1 ? "reward" : absl::StrCat("reward in ", block, " episodes")),
                  "reward", '*', /*points=*/true);
    for (int i = 0; i < std::ssize(parts); ++i) AddPoint(episodes, i * block, parts[i]);
  }
  AddSeries(AddFigure(trace, v1::Figure::LINES, "Reward for each action", "action", "reward"),
            "reward", '.', /*points=*/parts.size() == 1)
      .mutable_y()
      ->Add(rewards.begin(), rewards.end());
  trace.set_score(outcomes.scores[0]);
  for (const double part : parts)
    trace.add_score_parts(keys.score() == v1::ExternalTask::SUM ? part : part / keys.episodes());
  return trace;
}

}  // namespace neuromod::external
