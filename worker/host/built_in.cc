#include "worker/host/built_in.h"

#include "common/text/json.h"
#include "common/text/words.h"
#include "worker/worlds/world.h"

namespace neuromod::external {
namespace {

class Flocked final : public BuiltIn {
 public:
  Flocked(std::string name, internal::Settings settings)
      : name_(std::move(name)), flock_(worlds::Worlds().at(name_), std::move(settings)) {}

  Shape shape() const override {
    return {flock_.shape().observations, flock_.shape().actions, flock_.shape().discrete};
  }
  int max_steps() const override { return flock_.shape().max_steps; }

  std::string about() const override {
    Json about = {{"name", name_}, {"defaults", Json::object()}};
    for (const auto& [name, otherwise] : flock_.parameters().asked())
      about["defaults"][name] = Json::parse(otherwise);
    return Dump(about);
  }

 private:
  bool snug() const override { return true; }

  absl::Status Exchange(engine::Round& round) override {
    try {
      flock_.Obey({0, 0, static_cast<uint32_t>(round.orders), round.notes, nullptr,
                   round.environments.data(), round.verbs.data(), round.seeds.data(),
                   round.actions.data(), round.rewards.data(), round.observations.data(),
                   round.terminated.data(), nullptr});
    } catch (const std::invalid_argument& error) {
      return BadInput("task ", name_, ": ", error.what());
    }
    std::ranges::copy(flock_.notes(), round.noted.begin());
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> Measures(int environment) override {
    return flock_.MeasuresOf(environment);
  }

  const std::string name_;
  internal::Flock flock_;
};

}  // namespace

std::vector<std::string> BuiltInTasks() {
  std::vector<std::string> names;
  for (const auto& [name, make] : worlds::Worlds()) names.push_back(name);
  return names;
}

absl::StatusOr<std::unique_ptr<BuiltIn>> BuiltIn::Make(const v1::ExternalTask& keys) {
  if (!worlds::Worlds().contains(keys.name())) {
    return BadInput("task.external.name: no task '", keys.name(), "' is built in; ",
                    Suggest(keys.name(), BuiltInTasks()));
  }
  internal::Settings settings;
  for (const std::string& line : ParameterLines(keys)) settings.Read(line);
  try {
    return std::make_unique<Flocked>(keys.name(), std::move(settings));
  } catch (const std::invalid_argument& error) {
    return BadInput("task.external.parameters: ", error.what());
  }
}

}  // namespace neuromod::external
