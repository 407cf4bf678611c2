#include "client/output/report.h"

#include "client/commands/registry.h"
#include "client/output/destination.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "server/web/views.h"

namespace neuromod {
namespace {

constexpr int kLatestStudies = 20;

class ReportCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Numbers("STUDY", 1, INT64_MAX, report_.studies,
                  absl::StrCat("Studies to draw together (default: each of the latest ",
                               kLatestStudies, ")"));
    flags.Text("--out", "FILE.html", path_, "The file to write (default: " + path_ + ")");
    destination_.Define(flags);
    flags.Text("--title", "TEXT", report_.title, "The heading (default: the studies' names)");
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    report_.source = target_.source();
    RETURN_IF_ERROR(destination_.Check(path_, report_.source));
    report_.together = !report_.studies.empty();
    if (!report_.together) {
      ASSIGN_OR_RETURN(const Json studies, StudiesView(*control, kLatestStudies + 1));
      for (const Json& study : studies) report_.studies.push_back(study["id"]);
      if (studies.size() > kLatestStudies) {
        report_.studies.pop_back();
        PrintNote("older studies are left out; give the id of one to report on it\n");
      }
    }
    RETURN_IF_ERROR(WriteReport(*control, report_, path_));
    if (target_.json()) {
      PrintJson({{"file", path_}, {"studies", report_.studies}});
    } else {
      const size_t count = report_.studies.size();
      Print(absl::StrCat(
          "Wrote ", path_, ", on ",
          count == 1 ? absl::StrCat("study ", report_.studies[0]) : absl::StrCat(count, " studies"),
          ".\n"));
    }
    return absl::OkStatus();
  }

 private:
  Target target_;
  Destination destination_{Destination::Kind::kReport, "--out"};
  Report report_;
  std::string path_ = "report.html";
};

const bool kReportRegistered =
    RegisterCommand(75, {"report", "Write studies' figures to one HTML file that opens offline",
                         "neuromod report 2 --out maze.html", std::make_shared<ReportCommand>()});

}  // namespace
}  // namespace neuromod
