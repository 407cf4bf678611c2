#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/commands/registry.h"
#include "client/output/destination.h"
#include "client/output/report.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/papers/verdicts.h"
#include "common/platform/files.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

class ReproduceCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("PAPER", "", paper_,
               "t-mazes, decision-speed, bee, reconfigure-and-saturate or motivated-dn (default: "
               "all five)");
    flags.Number("--repeats", 1, kMaxRunsInStudy, repeats_,
                 "At most this many runs an arm, in place of the paper's number");
    flags.Texts(
        "--set", "KEY=VALUE", settings_,
        "Change a key in every arm; a task's key only where it is the task. May be repeated");
    flags.Texts("--only", "STUDY", only_,
                "Compute only this study of the paper, and those it starts from. May be repeated");
    flags.Switch("--estimate", estimate_, "Print the expected time, and compute nothing");
    flags.Switch("--so-far", so_far_, "Judge by the runs that are done, and compute nothing");
    flags.Text("--out", "FILE.html", out_, "The report (default: PAPER.html, or papers.html)");
    destination_.Define(flags);
    flags.Choice("--format", {"text", "markdown"}, format_, "Of the table (default: text)");
    session_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    RETURN_IF_ERROR(Plan());
    ASSIGN_OR_RETURN(Control * control, target_.Open());
    for (Reproduction& plan : plans_) RETURN_IF_ERROR(plan.Find(*control));
    if (so_far_) return Conclude(*control);
    RETURN_IF_ERROR(Forecast(*control));
    if (estimate_) return absl::OkStatus();

    session_.set_carry_on(CarryOn());
    ASSIGN_OR_RETURN(control, session_.Start(target_));
    if (target_.remote()) {  // A fleet may have more threads than one study can fill.
      for (Reproduction& plan : plans_) RETURN_IF_ERROR(plan.Start(*control));
    }
    for (Reproduction& plan : plans_) RETURN_IF_ERROR(plan.Finish(*control, session_));
    RETURN_IF_ERROR(Conclude(*control));
    for (const Reproduction& plan : plans_) RETURN_IF_ERROR(CheckAllDone(plan.WantedRuns()));
    return absl::OkStatus();
  }

 private:
  absl::Status Plan() {
    if (estimate_ && so_far_) return BadInput("give --estimate or --so-far, not both");
    if (!only_.empty() && paper_.empty()) return BadInput("--only: name the PAPER too");
    ASSIGN_OR_RETURN(const std::vector<Paper> papers, LoadPapers(paper_));
    for (const Paper& paper : papers) {
      ASSIGN_OR_RETURN(plans_.emplace_back(),
                       Reproduction::Plan(paper, static_cast<int>(repeats_), settings_));
    }
    if (!only_.empty()) RETURN_IF_ERROR(InContext("--only", plans_[0].ComputeOnly(only_)));
    for (const std::string& setting : settings_) {
      const auto takes = [&](const Reproduction& plan) { return plan.Takes(setting); };
      if (std::ranges::none_of(plans_, takes)) {
        return BadInput("--set: ", setting.substr(0, 100), ": no arm has that task");
      }
    }
    report_ = !out_.empty() ? out_ : papers.size() == 1 ? papers[0].name + ".html" : "papers.html";
    if (estimate_) return absl::OkStatus();
    // Now, and not after hours of computing.
    RETURN_IF_ERROR(destination_.Check(report_, target_.source()));
    if (!CanWriteBeside(report_)) {
      return BadInput("--out: ", report_, ": cannot be written");
    }
    return absl::OkStatus();
  }

  absl::Status Forecast(Control& control) const {
    Reproduction::Work left;
    for (const Reproduction& plan : plans_) {
      ASSIGN_OR_RETURN(const Reproduction::Work work, plan.Probe());
      left.runs += work.runs;
      left.seconds += work.seconds;
    }
    int threads = session_.threads();
    if (target_.remote()) {
      ASSIGN_OR_RETURN(const v1::ListWorkersReply fleet, control.ListWorkers());
      threads = 0;
      for (const v1::WorkerStatus& worker : fleet.workers()) threads += worker.threads();
      threads = std::max(threads, 1);
    }
    const double seconds = left.seconds / threads;
    const std::string text = absl::StrCat(
        "Expected time: about ", RoughTime(seconds), " for ", Count(left.runs, "run"), " on ",
        Count(threads, "free core"), target_.remote() ? " as fast as this machine's" : "", ".\n");
    if (!estimate_) {
      if (left.runs > 0) PrintNote(text);
    } else if (target_.json()) {
      PrintJson({{"runs", left.runs}, {"threads", threads}, {"seconds", seconds}});
    } else {
      Print(text);
    }
    return absl::OkStatus();
  }

  std::string CarryOn() const {
    std::string words = "reproduce";
    if (!paper_.empty()) absl::StrAppend(&words, " ", paper_);
    if (repeats_ > 0) absl::StrAppend(&words, " --repeats ", repeats_);
    for (const std::string& setting : settings_) words += " --set " + ShellQuote(setting);
    for (const std::string& study : only_) words += " --only " + ShellQuote(study);
    if (!out_.empty()) words += " --out " + ShellQuote(out_);
    if (destination_.forced()) words += " --force";
    if (!format_.empty()) words += " --format " + format_;
    if (target_.json()) words += " --json";
    return target_.CommandLine(words + session_.GivenFlags());
  }

  absl::Status Conclude(Control& control) const {
    Report report;
    report.title = plans_.size() == 1 ? plans_[0].paper().title : "The papers' results beside ours";
    Json papers = Json::array();
    std::vector<std::string> texts;
    for (const Reproduction& plan : plans_) {
      ASSIGN_OR_RETURN(Verdicts verdicts, Judge(control, plan));
      for (const std::string& setting : settings_) {
        if (plan.Takes(setting)) verdicts.notes.push_back("Changed by --set " + setting + ".");
      }
      const std::vector<int64_t> studies = plan.Studies();
      report.studies.insert(report.studies.end(), studies.begin(), studies.end());
      for (ReportTable& table : verdicts.Tables()) report.tables.push_back(std::move(table));
      papers.emplace_back(verdicts.ToJson())["studies"] = studies;
      texts.push_back(format_ == "markdown" ? verdicts.Markdown() : verdicts.Text());
    }
    if (target_.json()) {
      PrintJson({{"papers", papers}, {"report", report_}});
    } else {
      Print(absl::StrJoin(texts, "\n"));
    }
    report.source = target_.source();
    RETURN_IF_ERROR(destination_.Check(report_, report.source));
    RETURN_IF_ERROR(WriteReport(control, report, report_));
    PrintNote(absl::StrCat("The report is in ", report_, "\n"));
    return absl::OkStatus();
  }

  Target target_;
  Session session_;
  Destination destination_{Destination::Kind::kReport, "--out"};
  std::string paper_, out_, format_, report_;
  std::vector<std::string> settings_, only_;
  int64_t repeats_ = 0;
  bool estimate_ = false, so_far_ = false;
  std::vector<Reproduction> plans_;
};

const bool kReproduceRegistered =
    RegisterCommand(73, {"reproduce", "Run a paper's experiments, and judge each of its claims",
                         "neuromod reproduce reconfigure-and-saturate\nneuromod reproduce t-mazes "
                         "--repeats 10 --db papers.db",
                         std::make_shared<ReproduceCommand>()});

}  // namespace
}  // namespace neuromod
