#include "client/analysis/replay.h"

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/analysis/statistics_text.h"
#include "client/commands/registry.h"
#include "client/output/destination.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "client/session/chosen.h"
#include "client/session/target.h"
#include "common/encodings/encoding.h"
#include "common/network/named.h"
#include "common/platform/files.h"
#include "common/rpc/lives.h"
#include "common/simd/dispatch.h"
#include "common/spec/load.h"
#include "common/spec/text.h"
#include "common/text/words.h"
#include "common/traits/task.h"
#include "server/scheduler/scheduler.h"
#include "server/web/rows.h"
#include "worker/host/offers.h"

namespace neuromod {
namespace {

// In pieces, each well within a query's limits.
absl::StatusOr<std::shared_ptr<const std::string>> StoredDataset(Control& control,
                                                                 const std::string& hash) {
  constexpr size_t kPiece = 500'000;
  auto bytes = std::make_shared<std::string>();
  for (size_t first = 0; bytes->size() == first; first += kPiece) {
    RETURN_IF_ERROR(ForEachRow(control,
                               absl::StrCat("SELECT substr(bytes, ", first + 1, ", ", kPiece,
                                            ") FROM datasets WHERE hex(hash) = upper('",
                                            absl::BytesToHexString(hash), "')"),
                               [&](Row row) { *bytes += row[0]->blob(); }));
  }
  return bytes;
}

class ReplayCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_).required = true;
    flags.Text("--out", "FILE", path_, "The file to write: a .csv or a .npz").required = true;
    destination_.Define(flags);
    flags.Number("--lifetimes", 1, 1'000'000, lifetimes_,
                 "How many of the test's lifetimes (default: 1)");
    flags.Number("--first", 0, 1'000'000, first_, "The first of them (default: 0)");
    flags.Texts("--variables", "NAME,...", variables_,
                "The brain's variables to write, or none (default: all that change)");
    flags.Texts("--set", "KEY=VALUE", changes_, "Change a key of the run's spec. May be repeated");
    flags.Number("--most-bytes", 1, INT64_MAX, replay_.most_bytes,
                 "Fail once the numbers take more than this");
    flags.Switch("--new-program", new_program_,
                 "Accept a task's program that gives other numbers than the champion's own");
    chosen_.Define(flags);
    external::DefineOffers(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    const bool npz = absl::EndsWithIgnoreCase(path_, ".npz");
    if (!npz && !absl::EndsWithIgnoreCase(path_, ".csv"))
      return BadInput("--out: the name must end in .csv or .npz");
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    RETURN_IF_ERROR(destination_.Check(path_, target_.source()));
    if (!CanWriteBeside(path_))
      return BadInput("--out: ", path_, ": its folder is missing, or cannot be written");
    Columns columns;
    ASSIGN_OR_RETURN(const std::vector<double> scores, Live(*control, columns));
    const Draft draft(path_, target_.source());
    RETURN_IF_ERROR(
        InContext(path_, npz ? columns.WriteNpz(draft.path()) : columns.WriteCsv(draft.path())));
    RETURN_IF_ERROR(draft.Publish());
    if (target_.json()) {
      PrintJson({{"file", path_},
                 {"rows", columns.rows()},
                 {"scores", scores},
                 {"score", Mean(absl::MakeConstSpan(scores))}});
    } else {
      Print(absl::StrCat("Wrote ", path_, ": ", Count(columns.rows(), "step"), " of ",
                         Count(lifetimes_, "lifetime"), ", with a mean score of ",
                         Rounded(Mean(scores)), ".\n"));
    }
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<std::vector<double>> Live(Control& control, Columns& columns) {
    ASSIGN_OR_RETURN(const v1::RunDetail run, chosen_.Fetch(control, run_, /*with_program=*/true));
    ASSIGN_OR_RETURN(const v1::Spec spec,
                     changes_.empty() ? run.spec() : ParseSpec(SpecToml(run.spec()), changes_));
    RETURN_IF_ERROR(external::CheckOffered(TaskName(spec)));
    RETURN_IF_ERROR(CapSimdFromEnvironment());
    RETURN_IF_ERROR(MakeEncoding(spec).status());
    ASSIGN_OR_RETURN(const auto task, MakeTask(spec, [&](const std::string& hash) {
                       return StoredDataset(control, hash);
                     }));
    if (const std::string& digest = run.program().digest();
        !digest.empty() && digest != kUnrepeatable && changes_.empty() && !new_program_) {
      const absl::Status same =
          task->ExpectProgram(digest, std::make_shared<std::vector<Witness>>());
      RETURN_IF_ERROR(absl::IsFailedPrecondition(same) ? absl::AbortedError(kOtherProgram) : same);
    }
    std::vector<Network> networks(1);
    ASSIGN_OR_RETURN(networks[0], PlaceNetwork(run.network(), InterfaceOf(spec)));
    if (TaskTraitsOf(spec).Group(spec) > 1 && run.status().has_top_test_score()) {
      v1::GetRunRequest top_scorer;
      top_scorer.set_run(run_);
      top_scorer.set_generation(run.status().generations() - 1);
      ASSIGN_OR_RETURN(const v1::RunDetail other, control.GetRun(top_scorer));
      ASSIGN_OR_RETURN(networks.emplace_back(), PlaceNetwork(other.network(), InterfaceOf(spec)));
    }
    replay_.first = static_cast<int>(first_);
    replay_.count = static_cast<int>(lifetimes_);
    for (const std::string& list : variables_) {
      for (const absl::string_view name :
           absl::StrSplit(list, absl::ByAnyChar(", "), absl::SkipEmpty()))
        replay_.variables.emplace_back(absl::StripPrefix(name, "brain."));
    }
    return ReplayInto(columns, replay_, spec, *task, networks);
  }

  Target target_;
  ChosenNetwork chosen_;
  Destination destination_{Destination::Kind::kReplay, "--out"};
  Replay replay_;
  int64_t run_ = 0, lifetimes_ = 1, first_ = 0;
  bool new_program_ = false;
  std::string path_;
  std::vector<std::string> variables_, changes_;
};

const bool kReplayRegistered = RegisterCommand(
    52, {"replay", "Write each step of a champion's lifetimes, with its brain's variables",
         "neuromod replay 1 --out steps.csv\nneuromod replay 1 --out steps.npz --lifetimes 100 "
         "--variables modulation,w",
         std::make_shared<ReplayCommand>()});

}  // namespace
}  // namespace neuromod
