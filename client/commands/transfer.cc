// export, backup and import.

#include <filesystem>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/commands/registry.h"
#include "client/output/destination.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/platform/files.h"
#include "common/text/words.h"

namespace neuromod {
namespace {

class ExportCommand : public Command {
 public:
  explicit ExportCommand(bool whole)
      : whole_(whole), destination_(Destination::Kind::kDatabase, flag()) {}

  void Define(Flags& flags) override {
    if (!whole_) flags.Numbers("STUDY", 1, INT64_MAX, studies_, "The studies' ids").required = true;
    flags.Text(flag(), "FILE.db", path_, "The database to write").required = true;
    destination_.Define(flags);
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    RETURN_IF_ERROR(CheckPath());
    v1::ExportRequest request;
    request.mutable_studies()->Add(studies_.begin(), studies_.end());
    const Draft draft(path_, target_.source());
    if (const absl::Status status = control->Export(request, draft.path()); !status.ok())
      return {status.code(), absl::StrReplaceAll(status.message(), {{draft.path(), path_}})};
    RETURN_IF_ERROR(CheckPath());
    // Other programs than neuromod would take the old file's log for the new one's.
    for (const char* side : {"-wal", "-shm", "-journal"}) std::remove((path_ + side).c_str());
    RETURN_IF_ERROR(draft.Publish());
    target_.json() ? PrintJson({{"file", path_}}) : Print(absl::StrCat("Wrote ", path_, ".\n"));
    return absl::OkStatus();
  }

 private:
  const char* flag() const { return whole_ ? "FILE" : "--out"; }

  absl::Status CheckPath() const {
    if (path_.empty() || !CanWriteBeside(path_)) return BadInput(path_, ": cannot be written");
    return destination_.Check(path_, target_.source());
  }

  const bool whole_;
  Destination destination_;
  Target target_;
  std::vector<int64_t> studies_;
  std::string path_;
};

class ImportCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("FILE", "", path_, "A database, such as one that `export` wrote").required = true;
    target_.Define(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    if (std::error_code error;
        !target_.remote() && std::filesystem::equivalent(path_, target_.database(), error)) {
      return BadInput(path_, " is the database itself; name the other with --db");
    }
    ASSIGN_OR_RETURN(const v1::ImportReply reply, control->Import(path_));
    if (target_.json()) {
      PrintJson(ToJson(reply));
      return absl::OkStatus();
    }
    Print(absl::StrCat("Added or brought up to date: ", Count(reply.added(), "run"),
                       reply.studies_size() == 1 ? ", in study " : ", in studies ",
                       absl::StrJoin(reply.studies(), ", "), ".\n"));
    if (reply.known() > 0)
      Print(
          absl::StrCat("Here already, and left as they are: ", Count(reply.known(), "run"), ".\n"));
    return absl::OkStatus();
  }

 private:
  Target target_;
  std::string path_;
};

const bool kTransfersRegistered =
    RegisterCommand(
        83, {"export", "Write studies, with their data sets, as a database of their own",
             "neuromod export 2 3 --out paper.db", std::make_shared<ExportCommand>(false)}) &&
    RegisterCommand(84,
                    {"import", "Add the studies of another database",
                     "neuromod import paper.db --db lab.db", std::make_shared<ImportCommand>()}) &&
    RegisterCommand(85, {"backup", "Copy a whole database, even while it is in use",
                         "neuromod backup monday.db", std::make_shared<ExportCommand>(true)});

}  // namespace
}  // namespace neuromod
