#include "worker/host/sizes.h"

#include <map>
#include <string>

#include "common/spec/resolve.h"
#include "common/text/json.h"
#include "worker/host/check.h"
#include "worker/host/offers.h"

namespace neuromod::external {
namespace {

// Remembers the answers, since the arms of most sweeps have the same parameters.
class Asker {
 public:
  // The keys as the program would have them, with its own limit as max_steps.
  const absl::StatusOr<v1::ExternalTask>& Ask(const Offer& offer, const v1::ExternalTask& given) {
    v1::ExternalTask keys;
    keys.set_name(offer.name);
    keys.set_protocol(given.protocol());
    *keys.mutable_parameters() = given.parameters();
    const auto [answer, is_new] = answers_.try_emplace(Dump(ToJson(keys)));
    if (!is_new) return answer->second;
    const absl::StatusOr<std::unique_ptr<Program>> program = AskProgram(offer, keys);
    if (!program.ok()) return answer->second = program.status();
    keys.set_max_steps((*program)->max_steps());
    return answer->second = keys;
  }

 private:
  std::map<std::string, absl::StatusOr<v1::ExternalTask>> answers_;
};

absl::Status Fit(const Offer& offer, Asker& asker, Arm& arm) {
  v1::ExternalTask& keys = *arm.spec.mutable_task()->mutable_external();
  const v1::ExternalTask& written = arm.written_task.external();
  const auto stated = [&](const char* key) {
    return arm.origins.contains(absl::StrCat("task.external.", key));
  };
  const absl::StatusOr<v1::ExternalTask>& own = asker.Ask(offer, keys);
  // With its sizes the run can be stored. It then fails with this cause, and can be resumed.
  if (!own.ok())
    return stated("observations") || stated("actions") ? absl::OkStatus() : own.status();
  const auto restates = [&](auto value_of) {
    if (value_of(keys) != value_of(written)) return false;
    const absl::StatusOr<v1::ExternalTask>& before = asker.Ask(offer, written);
    return before.ok() && value_of(*before) == value_of(written);
  };
  const auto take = [&](const char* key, auto getter) {
    const auto value_of = [getter](const v1::ExternalTask& task) { return (task.*getter)(); };
    return !stated(key) || (value_of(keys) != value_of(*own) && restates(value_of));
  };
  if (take("observations", &v1::ExternalTask::observations))
    keys.set_observations(own->observations());
  if (take("actions", &v1::ExternalTask::actions)) keys.set_actions(own->actions());
  if (take("discrete", &v1::ExternalTask::discrete)) keys.set_discrete(own->discrete());
  if (keys.has_max_steps() && take("max_steps", &v1::ExternalTask::max_steps))
    keys.clear_max_steps();
  keys.clear_choices();
  keys.clear_spaces();
  keys.clear_group();
  if (own->has_group()) keys.set_group(own->group());
  if (own->has_choices() && keys.actions() == own->actions()) keys.set_choices(own->choices());
  if (own->has_spaces()) keys.set_spaces(own->spaces());
  return arm.Locate(Resolve(arm.spec));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Program>> AskProgram(const Offer& offer, v1::ExternalTask& keys) {
  absl::StatusOr<std::unique_ptr<Program>> program = Program::Start(offer, keys);
  RETURN_IF_ERROR(Blame(offer, nullptr, program.status()));
  const absl::StatusOr<Shape> shape = (*program)->Greet();
  RETURN_IF_ERROR(Blame(offer, program->get(), shape.status()));
  keys.set_observations(shape->observations);
  keys.set_actions(shape->actions);
  keys.set_discrete(shape->discrete);
  if (!shape->choices.empty()) keys.set_choices(shape->choices);
  if (shape->group != 0) keys.set_group(shape->group);
  if (!(*program)->spaces().empty()) keys.set_spaces((*program)->spaces());
  return program;
}

absl::Status FitToPrograms(std::vector<Arm>& arms) {
  Asker asker;
  for (Arm& arm : arms) {
    const absl::StatusOr<Offer> offer = FindOffer(arm.spec.task().external().name());
    if (offer.ok()) RETURN_IF_ERROR(InContext(arm.label, Fit(*offer, asker, arm)));
  }
  return absl::OkStatus();
}

}  // namespace neuromod::external
