#include "client/session/study_input.h"

#include "absl/strings/str_replace.h"
#include "client/session/seeds.h"
#include "client/session/warnings.h"
#include "common/base/digest.h"
#include "common/spec/behaviour.h"
#include "common/spec/resolve.h"
#include "common/spec/submission.h"
#include "common/spec/variants.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "common/traits/task.h"
#include "server/run/run.h"
#include "worker/host/offers.h"
#include "worker/host/sizes.h"

namespace neuromod {
namespace {

// Whether a table has a row with this text in a column.
bool HasRow(Control& control, const char* table, const char* column, const std::string& text) {
  bool found = false;
  // A database that does not exist yet holds nothing.
  control
      .Query(absl::StrCat("SELECT 1 FROM ", table, " WHERE ", column, " = '",
                          absl::StrReplaceAll(text, {{"'", "''"}}), "'"),
             [&](const v1::QueryPage& page) {
               found |= !page.cells().empty();
               return absl::OkStatus();
             })
      .IgnoreError();
  return found;
}

bool IsStored(Control& control, const std::string& hash) {
  return HasRow(control, "datasets", "hash", hash);
}

// Adds the seeds that `spec` names to `uploads`, or finds them in the database. Those of a saved
// spec are the stored ones, whatever has become of the run or the file that they came from.
absl::Status FindSeeds(Control& control, v1::Spec& spec,
                       std::map<std::string, std::shared_ptr<const std::string>>& uploads) {
  v1::EvolutionSpec& keys = *spec.mutable_evolution();
  const absl::StatusOr<std::string> bytes =
      keys.has_seed_run() ? SeedsFromRun(spec, control) : SeedsFromFile(spec);
  const std::string hash = bytes.ok() ? DatasetHash(*bytes) : "";
  if (!keys.has_seed_genomes() || keys.seed_genomes() == hash) {
    RETURN_IF_ERROR(bytes.status());
    keys.set_seed_genomes(hash);
    uploads[hash] = std::make_shared<const std::string>(*bytes);
    return absl::OkStatus();
  }
  const std::string source =
      keys.has_seed_run() ? absl::StrCat("run ", keys.seed_run()) : keys.seed_file();
  const std::string advice =
      absl::StrCat("; to seed from ", source, " as it is now, remove that key");
  if (!IsStored(control, keys.seed_genomes())) {
    return BadInput(
        "evolution.seed_genomes: this database does not hold the stored seeds, and ", source,
        " does not give the same ones. Use the database that the spec came from", advice);
  }
  if (bytes.ok()) {
    WarnOnce(absl::StrCat("evolution.seed_genomes: the stored seeds are used, and ", source,
                          " would now give others", advice));
  }
  return absl::OkStatus();
}

// Fails unless the task gives each measure of evolution.behaviour. A program's own measures are
// known only from some lifetimes, and so only where it is offered.
absl::Status CheckBehaviours(const v1::Spec& spec, const Task& task) {
  constexpr int kLives = 16;
  if (spec.evolution().behaviour().empty() || !external::CheckOffered(TaskName(spec)).ok())
    return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto encoding, MakeEncoding(spec));
  std::vector<std::string> given;
  const v1::TaskInfo info = task.Info();
  for (const auto& measure : info.measures()) given.push_back(Fold(measure.name()));
  const BehaviourSpace space(spec.evolution());
  Random random(1);
  for (const std::string& name : space.names()) {
    for (int k = 0; k < kLives && std::ranges::count(given, name) == 0; ++k) {
      ASSIGN_OR_RETURN(const Network network, encoding->Decode(encoding->Create(random)));
      ASSIGN_OR_RETURN(const Outcomes outcomes, task.Live({{&network, random.Bits()}}, true));
      for (const std::string& own : outcomes.measure_names) {
        if (std::ranges::count(given, Fold(own)) == 0) given.push_back(Fold(own));
      }
    }
    if (std::ranges::count(given, name) == 0)
      return BadInput("evolution.behaviour.", Printable(name), ": the task gives no such measure; ",
                      Suggest(name, given));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Study::Add(const Arm& arm, const std::vector<v1::Subject>& subjects,
                        int64_t source_run) {
  v1::Arm& added = *request.add_arms();
  added.set_label(arm.label);
  added.set_source_run_id(source_run);
  added.set_task_json(arm.task_json);
  added.mutable_subjects()->Add(subjects.begin(), subjects.end());
  v1::Spec& spec = *added.mutable_spec() = arm.spec;
  const DatasetKey dataset = DatasetOf(spec);
  if (!dataset.value.empty() && !dataset.is_hash()) {
    auto bytes = TaskTraitsOf(spec).PackDataset(spec, dataset.value);
    RETURN_IF_ERROR(arm.Locate(InContext(dataset.key, bytes.status())));
    const std::string hash = DatasetHash(*bytes);
    datasets_[hash] = std::make_shared<const std::string>(*std::move(bytes));
    SetDataset(spec, hash);
  }
  RETURN_IF_ERROR(arm.Locate(CheckArm(added)));
  RETURN_IF_ERROR(arm.Locate(CheckRunnable(spec)));
  v1::EvolutionSpec& evolution = *spec.mutable_evolution();
  if (!subjects.empty()) {  // Nothing is bred, and the seeds' file may be gone.
    evolution.clear_seed_file();
    evolution.clear_seed_run();
    evolution.clear_seed_share();
    evolution.clear_seed_genomes();
  } else if (evolution.has_seed_file() && !evolution.has_seed_genomes()) {
    auto bytes = SeedsFromFile(spec);
    RETURN_IF_ERROR(arm.Locate(bytes.status()));
    evolution.set_seed_genomes(DatasetHash(*bytes));
    datasets_[evolution.seed_genomes()] = std::make_shared<const std::string>(*std::move(bytes));
  }
  // A data set that is named by its hash is in the database, where the coordinator looks for it.
  if (!dataset.is_hash()) {
    const auto task = MakeTask(spec, datasets());
    RETURN_IF_ERROR(arm.Locate(task.status()));
    if (subjects.empty()) RETURN_IF_ERROR(arm.Locate(CheckBehaviours(spec, **task)));
    for (const std::string& name : VariantNames(spec))
      RETURN_IF_ERROR(arm.Locate(InContext("test.variants." + name,
                                           MakeTask(*VariantOf(spec, name), datasets()).status())));
  }
  for (const std::string& warning : arm.warnings) WarnOnce(warning);
  return absl::OkStatus();
}

absl::StatusOr<v1::RunFilter> Study::Submit(Control& control) const {
  auto uploads = datasets_;
  v1::SubmitRequest identified = request;
  for (v1::Arm& arm : *identified.mutable_arms()) {
    const v1::EvolutionSpec& keys = arm.spec().evolution();
    if (keys.has_seed_run() || (keys.has_seed_file() && !datasets_.contains(keys.seed_genomes()))) {
      RETURN_IF_ERROR(FindSeeds(control, *arm.mutable_spec(), uploads));
    }
  }
  // A request whose id is known is answered or refused, and needs no new data set for either.
  if (!uploads.empty() && HasRow(control, "studies", "request_id", request.request_id()))
    uploads.clear();
  for (const auto& [hash, bytes] : uploads) {
    if (!IsStored(control, hash)) RETURN_IF_ERROR(control.UploadDataset(*bytes));
  }
  if (identified.request_id().empty()) identified.set_request_id(Secret());
  ASSIGN_OR_RETURN(const v1::SubmitReply reply, control.Submit(identified));
  v1::RunFilter filter;
  filter.set_study(reply.study());
  return filter;
}

DatasetSource Study::datasets() const {
  return [datasets = datasets_](
             const std::string& hash) -> absl::StatusOr<std::shared_ptr<const std::string>> {
    if (datasets.contains(hash)) return datasets.at(hash);
    return absl::NotFoundError(
        absl::StrCat("data set ", hash, " is in a database; name it with --db or --access"));
  };
}

void SpecInput::Define(Flags& flags) {
  flags.Text("SPEC", "", source_, "A preset's name (see `neuromod presets`) or a TOML file")
      .required = true;
  flags.Texts("--set", "KEY=VALUE", settings_,
              "Change a key of the spec; sweep.KEY=A,B runs each value. May be repeated");
  flags.Texts("--unset", "KEY", unset_,
              "Take a key that the preset or the file sets back to its default");
  flags.Number("--seed", 0, 9'000'000'000'000'000, seed_, "In place of the spec's seed");
}

void SpecInput::Set(const std::string& key, int64_t value) {
  settings_.push_back(absl::StrCat(key, "=", value));
}

absl::StatusOr<std::vector<Arm>> SpecInput::Arms() const {
  std::vector<std::string> settings = settings_;
  for (const std::string& key : unset_) settings.insert(settings.begin(), "unset=" + key);
  if (seed_ >= 0) settings.push_back(absl::StrCat("seed=", seed_));
  ASSIGN_OR_RETURN(std::vector<Arm> arms, LoadStudy(source_, settings));
  RETURN_IF_ERROR(external::FitToPrograms(arms));
  return arms;
}

absl::StatusOr<Study> SpecInput::Load() const {
  ASSIGN_OR_RETURN(const std::vector<Arm> arms, Arms());
  Study study;
  for (const Arm& arm : arms) RETURN_IF_ERROR(study.Add(arm));
  return study;
}

}  // namespace neuromod
