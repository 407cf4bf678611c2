#include "worker/host/sizes.h"

#include <map>
#include <string>

#include "common/spec/resolve.h"
#include "common/spec/variants.h"
#include "common/text/any_value.h"
#include "common/text/json.h"
#include "common/text/node.h"
#include "worker/host/built_in.h"
#include "worker/host/check.h"
#include "worker/host/offers.h"

namespace neuromod::external {
namespace {

struct Answer {
  v1::ExternalTask keys;  // As the program would have them, with its own limit as max_steps.
  std::string about;
};

// Remembers the answers, since the arms of most sweeps have the same parameters.
class Asker {
 public:
  const absl::StatusOr<Answer>& Ask(const Offer& offer, const v1::ExternalTask& given) {
    v1::ExternalTask keys;
    keys.set_name(offer.name);
    keys.set_built_in(given.built_in());
    *keys.mutable_draw() = given.draw();
    keys.set_protocol(given.protocol());
    *keys.mutable_parameters() = given.parameters();
    const auto [answer, is_new] = answers_.try_emplace(Dump(ToJson(keys)));
    if (!is_new) return answer->second;
    return answer->second = given.built_in() ? AskBuiltIn(keys) : AskOwn(offer, keys);
  }

 private:
  static absl::StatusOr<Answer> AskOwn(const Offer& offer, v1::ExternalTask keys) {
    ASSIGN_OR_RETURN(const auto program, AskProgram(offer, keys));
    keys.set_max_steps(program->max_steps());
    const Json about = Json::parse(
        program->about(), [](int depth, auto, const Json&) { return depth < kMaxNesting; }, false);
    return Answer{keys, Dump(about.is_object() ? about : Json{{"name", offer.name}})};
  }

  static absl::StatusOr<Answer> AskBuiltIn(v1::ExternalTask keys) {
    ASSIGN_OR_RETURN(const auto task, BuiltIn::Make(keys));
    task->shape().CopyTo(keys);
    keys.set_max_steps(task->max_steps());
    return Answer{keys, task->about()};
  }

  std::map<std::string, absl::StatusOr<Answer>> answers_;
};

// Fails with "key: cause" unless the task takes each variant's parameters and both ends of each
// draw, and keeps its sizes.
absl::Status CheckVariants(const Offer& offer, Asker& asker, const v1::Spec& spec) {
  const auto check = [&](const std::string& key, const v1::ExternalTask& keys) {
    const absl::StatusOr<Answer>& answer = asker.Ask(offer, keys);
    if (!answer.ok()) return BadInput(key, ": ", answer.status().message());
    if (Shape::Of(answer->keys) != Shape::Of(asker.Ask(offer, spec.task().external())->keys))
      return BadInput(key, ": changes the observations or the actions, so no one network fits");
    return absl::OkStatus();
  };
  for (const auto& [name, source] : ParametersInOrder(spec.task().external(), "draw")) {
    const Json from = *ParseNestedValue(source.json());
    for (const Json& end : std::vector<Json>{from.front(), from.back()}) {
      v1::ExternalTask keys = spec.task().external();
      (*keys.mutable_draw())[name] = ValueOf(Json::array({end}));
      RETURN_IF_ERROR(check("task.external.draw." + name, keys));
    }
  }
  for (const auto& [name, changes] : spec.test().variants()) {
    ASSIGN_OR_RETURN(const v1::Spec variant, VariantOf(spec, name));
    RETURN_IF_ERROR(check("test.variants." + name, variant.task().external()));
  }
  return absl::OkStatus();
}

absl::Status Fit(const Offer& offer, Asker& asker, Arm& arm) {
  v1::ExternalTask& keys = *arm.spec.mutable_task()->mutable_external();
  const v1::ExternalTask& written = arm.written_task.external();
  const auto stated = [&](const char* key) {
    return arm.origins.contains(absl::StrCat("task.external.", key));
  };
  const absl::StatusOr<Answer>& answer = asker.Ask(offer, keys);
  if (keys.built_in()) RETURN_IF_ERROR(arm.Locate(answer.status()));
  // With its sizes the run can be stored. It then fails with this cause, and can be resumed.
  if (!answer.ok())
    return stated("observations") || stated("actions") ? absl::OkStatus() : answer.status();
  const v1::ExternalTask* const own = &answer->keys;
  arm.task_json = answer->about;
  const auto restates = [&](auto value_of) {
    if (value_of(keys) != value_of(written)) return false;
    const absl::StatusOr<Answer>& before = asker.Ask(offer, written);
    return before.ok() && value_of(before->keys) == value_of(written);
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
  RETURN_IF_ERROR(arm.Locate(Resolve(arm.spec)));
  return arm.Locate(CheckVariants(offer, asker, arm.spec));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Program>> AskProgram(const Offer& offer, v1::ExternalTask& keys) {
  absl::StatusOr<std::unique_ptr<Program>> program = Program::Start(offer, keys, /*about=*/true);
  RETURN_IF_ERROR(Blame(offer, nullptr, program.status()));
  const absl::StatusOr<Shape> shape = (*program)->Greet();
  RETURN_IF_ERROR(Blame(offer, program->get(), shape.status()));
  shape->CopyTo(keys);
  if (!(*program)->spaces().empty()) keys.set_spaces((*program)->spaces());
  return program;
}

absl::Status FitToPrograms(std::vector<Arm>& arms) {
  Asker asker;
  for (Arm& arm : arms) {
    const v1::ExternalTask& keys = arm.spec.task().external();
    const absl::StatusOr<Offer> offer =
        keys.built_in() ? Offer{keys.name(), "", {}} : FindOffer(keys.name());
    if (offer.ok()) RETURN_IF_ERROR(InContext(arm.label, Fit(*offer, asker, arm)));
  }
  return absl::OkStatus();
}

}  // namespace neuromod::external
