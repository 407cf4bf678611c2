#include "client/papers/reproduction.h"

#include <algorithm>
#include <ctime>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "client/analysis/variants.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/cost.h"
#include "client/session/evaluation.h"
#include "client/session/subjects.h"
#include "common/base/digest.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/spec/resolve.h"
#include "common/spec/text.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

// Added to a run's seed when its population evolves on, so that it meets new lifetimes.
constexpr int64_t kCarryOnSeedStep = 1'000'000;

constexpr absl::string_view kSolvedOnly = ":solved";

std::string RequestId(const PaperStudy& study, std::string asked_for) {
  for (const PaperArm& arm : study.arms) {
    if (arm.revision != 0) absl::StrAppend(&asked_for, "revision ", arm.revision, "\n");
  }
  return absl::StrCat("reproduce ", study.name, " ", Sha256(asked_for).substr(0, 16));
}

v1::RunFilter StudyFilter(int64_t study) {
  v1::RunFilter filter;
  filter.set_study(study);
  return filter;
}

int RunCount(const PaperArm& arm, int repeats) {
  return repeats == 0 ? arm.runs : std::min(arm.runs, repeats);
}

bool AppliesTo(const std::string& setting, const v1::Spec& spec) {
  const std::string key = Fold(setting);
  return !absl::StartsWith(key, "task.") ||
         absl::StartsWith(key, absl::StrCat("task.", TaskName(spec), "."));
}

absl::StatusOr<std::vector<std::string>> SettingsOf(const PaperStudy& study, const PaperArm& arm,
                                                    int runs,
                                                    const std::vector<std::string>& changes) {
  ASSIGN_OR_RETURN(const std::vector<Arm> preset, LoadStudy(arm.preset));
  std::vector<std::string> settings = arm.settings;
  for (const std::string& change : changes) {
    for (const char* fixed : {"sweep.", "repeats=", "name="}) {
      if (absl::StartsWith(Fold(change), fixed)) {
        return BadInput("--set: ", change.substr(0, 100),
                        ": the protocol sets the arms, their names and their runs; see --repeats");
      }
    }
    if (AppliesTo(change, preset[0].spec)) settings.push_back(change);
  }
  settings.push_back("name=" + study.name);
  settings.push_back(absl::StrCat("repeats=", runs));
  return settings;
}

// The arm's settings, after its preset where the study has several.
std::string LabelOf(const PaperStudy& study, const PaperArm& arm) {
  std::vector<std::string> words = arm.settings;
  const auto all_have = [&](const std::string& setting) {
    return std::ranges::all_of(study.arms, [&](const PaperArm& other) {
      return std::ranges::count(other.settings, setting) > 0;
    });
  };
  std::erase_if(words, all_have);
  if (std::ranges::count(study.arms, arm.preset, &PaperArm::preset) < std::ssize(study.arms)) {
    words.insert(words.begin(), arm.preset);
  }
  return words.empty() ? "default" : absl::StrJoin(words, ", ");
}

// Adds to `study` what a derived arm makes of one finished run.
absl::Status AddDerivedRun(Control& control, const PaperStudy& whole, const PaperArm& arm,
                           int64_t run, Study& study) {
  v1::GetRunRequest request;
  request.set_run(run);
  if (arm.generation) request.set_generation(*arm.generation);
  ASSIGN_OR_RETURN(const v1::RunDetail source, control.GetRun(request));
  std::vector<std::string> settings = arm.settings;
  settings.push_back("name=" + whole.name);
  if (!arm.carry_on) {
    const std::string label = arm.generation ? absl::StrCat("best of generation ", *arm.generation)
                                             : absl::StrJoin(arm.settings, ", ");
    return AddChampionTest(source, label, settings, study);
  }
  Arm further;
  further.label = source.status().arm();
  ASSIGN_OR_RETURN(further.spec, ParseSpec(SpecToml(source.spec()), settings));
  further.spec.set_repeats(1);
  further.spec.set_seed(source.spec().seed() + kCarryOnSeedStep);
  v1::EvolutionSpec& evolution = *further.spec.mutable_evolution();
  evolution.clear_seed_file();
  evolution.clear_seed_share();
  evolution.clear_seed_genomes();
  evolution.set_seed_run(run);
  return study.Add(further);
}

double ShareLeft(const v1::RunStatus& run) {
  if (StateOf(run) == RunState::kDone || StateOf(run) == RunState::kCancelled) return 0;
  return 1 - run.generations() / (run.planned_generations() + 1.0);
}

}  // namespace

absl::StatusOr<Reproduction> Reproduction::Plan(Paper paper, int repeats,
                                                const std::vector<std::string>& settings) {
  int most = 0;
  for (const PaperStudy& study : paper.studies) {
    for (const PaperArm& arm : study.arms) most = std::max(most, arm.runs);
  }
  if (repeats >= most) repeats = 0;
  Reproduction plan;
  for (const PaperStudy& study : paper.studies) {
    plan.wanted_.insert(plan.parts_.size());
    Part& part = plan.parts_.emplace_back();
    if (study.derived()) continue;
    std::string asked_for;
    for (const PaperArm& arm : study.arms) {
      const int runs = RunCount(arm, repeats);
      ASSIGN_OR_RETURN(const auto all_settings, SettingsOf(study, arm, runs, settings));
      ASSIGN_OR_RETURN(std::vector<Arm> loaded, LoadStudy(arm.preset, all_settings));
      loaded[0].label = LabelOf(study, arm);
      std::vector<v1::Subject> subjects;
      if (arm.evaluate) {
        ASSIGN_OR_RETURN(subjects, PapersSubjects(loaded[0]));
      }
      RETURN_IF_ERROR(part.study.Add(loaded[0], subjects));
      part.arms.insert(part.arms.end(), runs, arm.name);
      absl::StrAppend(&asked_for, arm.preset, " ", absl::StrJoin(all_settings, " "), " ",
                      DatasetOf(part.study.request.arms().rbegin()->spec()).value, "\n");
    }
    part.study.request.set_request_id(RequestId(study, asked_for));
  }
  plan.paper_ = std::move(paper);
  return plan;
}

absl::Status Reproduction::ComputeOnly(const std::vector<std::string>& studies) {
  std::vector<std::string> known(paper_.studies.size());
  std::ranges::transform(paper_.studies, known.begin(), &PaperStudy::name);
  wanted_.clear();
  for (const std::string& name : studies) {
    const auto found = std::ranges::find(known, Fold(name), Fold);
    if (found == known.end()) {
      return BadInput(paper_.name, " has no study '", name.substr(0, 100), "'; ",
                      Suggest(name, known));
    }
    wanted_.insert(found - known.begin());
  }
  // Backwards, since a study starts only from earlier ones.
  for (size_t i = parts_.size(); i-- > 0;) {
    if (!wanted_.contains(i) || !paper_.studies[i].derived()) continue;
    for (const PaperArm& arm : paper_.studies[i].arms) {
      ASSIGN_OR_RETURN(const size_t source, SourceOf(arm));
      wanted_.insert(source);
    }
  }
  return absl::OkStatus();
}

absl::Status Reproduction::Derive(Control& control, size_t index) {
  const PaperStudy& study = paper_.studies[index];
  if (!study.derived()) return absl::OkStatus();
  Part& part = parts_[index] = {};
  std::string asked_for;
  for (const PaperArm& arm : study.arms) {
    ASSIGN_OR_RETURN(const std::vector<v1::RunStatus> sources, Runs(arm.of));
    ASSIGN_OR_RETURN(const size_t source, SourceOf(arm));
    // Not the runs' ids, which `import` changes.
    absl::StrAppend(&asked_for, parts_[source].study.request.request_id(), " ", arm.of, "\n");
    for (const v1::RunStatus& run : sources) {
      RETURN_IF_ERROR(AddDerivedRun(control, study, arm, run.id(), part.study));
      part.arms.push_back(arm.name);
      absl::StrAppend(&asked_for, run.seed(), " ", absl::StrJoin(arm.settings, " "), "\n");
    }
  }
  part.study.request.set_request_id(RequestId(study, asked_for));
  return absl::OkStatus();
}

absl::Status Reproduction::Find(Control& control) {
  Table extended;
  // The query below reports a database that is missing or cannot be read.
  QueryInto(control, "SELECT id FROM runs WHERE extended_by > 0", extended).IgnoreError();
  for (const std::vector<Json>& row : extended.rows) extended_.insert(row[0].get<int64_t>());
  for (size_t i = 0; i < parts_.size(); ++i) {
    RETURN_IF_ERROR(Derive(control, i));
    Table found;
    const absl::Status status =
        QueryInto(control,
                  absl::StrCat("SELECT id FROM studies WHERE request_id = '",
                               parts_[i].study.request.request_id(), "'"),
                  found);
    if (absl::IsNotFound(status)) return absl::OkStatus();  // There is no database yet.
    RETURN_IF_ERROR(status);
    if (found.rows.empty()) continue;
    ASSIGN_OR_RETURN(parts_[i].runs, control.AllRuns(StudyFilter(found.rows[0][0])));
    if (parts_[i].runs.size() != parts_[i].arms.size()) {
      return absl::DataLossError(
          absl::StrCat("study ", found.rows[0][0].dump(), " does not have the protocol's runs"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Reproduction::Work> Reproduction::Probe() const {
  Work work;
  std::map<std::string, double> timed;  // By task spec: arms that share one are timed once.
  for (const size_t i : wanted_) {
    for (const PaperArm& arm : paper_.studies[i].arms) {
      if (!arm.of.empty() && !arm.carry_on) continue;
      // An arm that carries on another has as many runs, and each is about as long.
      ASSIGN_OR_RETURN(const auto place, PlaceOf(arm.carry_on ? arm.of : arm.name));
      const Study& study = parts_[place.first].study;
      const v1::Arm& like = study.request.arms(place.second);
      std::vector<double> left;
      for (const v1::RunStatus& run : parts_[i].RunsOf(arm.name)) left.push_back(ShareLeft(run));
      left.resize(like.spec().repeats(), 1);
      std::erase(left, 0);
      double& seconds = timed[like.spec().task().SerializeAsString()];
      if (seconds == 0 && !left.empty()) {
        ASSIGN_OR_RETURN(const LifetimeCost cost, TimeLifetime(like, study.datasets()));
        seconds = cost.seconds;
      }
      work.runs += std::ssize(left);
      for (const double share : left)
        work.seconds += share * LifetimesOfRun(like) * seconds * arm.cost;
    }
  }
  return work;
}

absl::Status Reproduction::Submit(Control& control, Part& part) {
  v1::ChangeRequest resume;
  resume.set_action(v1::ChangeRequest::RESUME);
  ASSIGN_OR_RETURN(*resume.mutable_filter(), part.study.Submit(control));
  RETURN_IF_ERROR(control.Change(resume).status());
  ASSIGN_OR_RETURN(part.runs, control.AllRuns(resume.filter()));
  return absl::OkStatus();
}

absl::Status Reproduction::Start(Control& control) {
  for (const size_t i : wanted_) {
    if (!paper_.studies[i].derived()) RETURN_IF_ERROR(Submit(control, parts_[i]));
  }
  return absl::OkStatus();
}

absl::Status Reproduction::Finish(Control& control, Session& session) {
  for (const size_t i : wanted_) {
    RETURN_IF_ERROR(Derive(control, i));
    Part& part = parts_[i];
    if (part.arms.empty()) continue;
    RETURN_IF_ERROR(Submit(control, part));
    if (std::ranges::none_of(part.runs, IsActive)) continue;
    PrintNote(absl::StrCat("Study ", part.runs[0].study(), ", ", paper_.studies[i].name, ": ",
                           Count(std::ssize(part.runs), "run"), "\n"));
    ASSIGN_OR_RETURN(part.runs, session.Await(StudyFilter(part.runs[0].study())));
  }
  // A study that was left out may now have runs to start from, which count as not done.
  return wanted_.size() < parts_.size() ? Find(control) : absl::OkStatus();
}

absl::StatusOr<std::vector<v1::RunStatus>> Reproduction::Runs(const std::string& selector) const {
  absl::string_view name = selector;
  const bool solved_only = absl::ConsumeSuffix(&name, kSolvedOnly);
  ASSIGN_OR_RETURN(const auto place, PlaceOf(name));
  std::vector<v1::RunStatus> runs = parts_[place.first].RunsOf(name);
  std::erase_if(runs, [&](const v1::RunStatus& run) {
    return StateOf(run) != RunState::kDone || extended_.contains(run.id()) ||
           (solved_only && !run.solved());
  });
  return runs;
}

std::vector<v1::RunStatus> Reproduction::Part::RunsOf(absl::string_view arm) const {
  std::vector<v1::RunStatus> found;
  for (size_t r = 0; r < runs.size(); ++r) {
    if (arms[r] == arm) found.push_back(runs[r]);
  }
  return found;
}

absl::StatusOr<std::pair<size_t, int>> Reproduction::PlaceOf(absl::string_view arm) const {
  for (size_t i = 0; i < paper_.studies.size(); ++i) {
    const std::vector<PaperArm>& arms = paper_.studies[i].arms;
    const auto found = std::ranges::find(arms, arm, &PaperArm::name);
    if (found != arms.end()) return std::pair(i, static_cast<int>(found - arms.begin()));
  }
  return absl::InternalError(absl::StrCat(paper_.name, " has no arm ", arm));
}

absl::StatusOr<size_t> Reproduction::SourceOf(const PaperArm& arm) const {
  ASSIGN_OR_RETURN(const auto place, PlaceOf(absl::StripSuffix(arm.of, kSolvedOnly)));
  return place.first;
}

bool Reproduction::Takes(const std::string& setting) const {
  return std::ranges::any_of(parts_, [&](const Part& part) {
    return std::ranges::any_of(part.study.request.arms(),
                               [&](const v1::Arm& arm) { return AppliesTo(setting, arm.spec()); });
  });
}

std::vector<v1::RunStatus> Reproduction::AllRuns() const {
  std::vector<v1::RunStatus> runs;
  for (const Part& part : parts_) runs.insert(runs.end(), part.runs.begin(), part.runs.end());
  std::erase_if(runs, [&](const v1::RunStatus& run) { return extended_.contains(run.id()); });
  return runs;
}

std::vector<v1::RunStatus> Reproduction::WantedRuns() const {
  std::vector<v1::RunStatus> runs;
  for (const size_t i : wanted_) std::ranges::copy(parts_[i].runs, std::back_inserter(runs));
  return runs;
}

int64_t Reproduction::PlannedRuns() const {
  int64_t runs = 0;
  for (const Part& part : parts_) runs += std::ssize(part.arms);
  return runs;
}

std::vector<int64_t> Reproduction::Studies() const {
  std::vector<int64_t> studies;
  for (size_t i = 0; i < parts_.size(); ++i) {
    const bool tests = paper_.studies[i].derived() && !paper_.studies[i].arms[0].carry_on;
    if (!tests && !parts_[i].runs.empty()) {
      studies.push_back(parts_[i].runs[0].study());
    }
  }
  return studies;
}

}  // namespace neuromod
