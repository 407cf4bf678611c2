// delete, rename and note.

#include <iostream>

#include "absl/strings/numbers.h"
#include "client/commands/registry.h"
#include "client/output/runs.h"
#include "client/output/terminal.h"
#include "client/session/target.h"
#include "common/platform/process.h"
#include "common/text/unicode.h"
#include "common/text/words.h"
#include "server/store/side_files.h"

namespace neuromod {
namespace {

class DeleteCommand : public Command {
 public:
  void Define(Flags& flags) override {
    DefineRun(flags, run_);
    flags.Number("--study", 1, INT64_MAX, study_, "In place of RUN: this study, with all its runs");
    flags.Switch("--yes", yes_, "Do not ask first");
    target_.Define(flags);
  }

  absl::Status Run() override {
    if ((run_ == 0) == (study_ == 0)) return BadInput("give either RUN or --study");
    v1::EditRequest request;
    request.mutable_filter()->set_run(run_);
    request.mutable_filter()->set_study(study_);
    request.set_erase(true);
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    // Listing the runs of an older database takes a copy of it.
    if (!target_.remote()) Sqlite::KeepTemporaryFilesBeside(SideFile(target_.database(), ""));
    ASSIGN_OR_RETURN(const auto runs, control->AllRuns(request.filter()));
    const std::string what = Count(std::ssize(runs), "run");
    if (!yes_) {
      if (TerminalWidth(stdin) == 0)
        return BadInput("this would delete ", what,
                        " for good; there is no terminal to ask on, so add --yes");
      PrintNote(absl::StrCat(RunsTable(runs).Text(), "Delete ", what, " for good? [y/N] "));
      std::string answer;
      std::getline(std::cin, answer);
      if (Fold(answer) != "y" && Fold(answer) != "yes")
        return absl::AbortedError("nothing was deleted");
    }
    ASSIGN_OR_RETURN(const v1::ChangeReply reply, control->Edit(request));
    target_.json() ? PrintJson({{"deleted", ToJson(reply)["runs"]}})
                   : Print(absl::StrCat("Deleted ", what, ".\n"));
    return absl::OkStatus();
  }

 private:
  Target target_;
  int64_t run_ = 0, study_ = 0;
  bool yes_ = false;
};

class LabelCommand : public Command {
 public:
  explicit LabelCommand(bool note) : note_(note), word_(note ? "TEXT" : "NAME") {}

  void Define(Flags& flags) override {
    flags.Texts("RUN", "", words_, "A run's id, unless --study is given, and then the " + word_)
        .required = true;
    flags.Number("--study", 1, INT64_MAX, study_, "In place of RUN: this study");
    target_.Define(flags);
  }

  absl::Status Run() override {
    int64_t run = 0;
    if (words_.size() != (study_ == 0 ? 2 : 1) ||
        (study_ == 0 && (!absl::SimpleAtoi(words_[0], &run) || run < 1))) {
      return BadInput("expected RUN ", word_, " or --study N ", word_, ", with quotes around a ",
                      word_, " that has spaces");
    }
    const std::string& text = words_.back();
    if (Printable(text, /*keep_newlines=*/true) != text)
      return BadInput(word_, ": must be UTF-8, with no control characters");
    v1::EditRequest request;
    request.mutable_filter()->set_run(run);
    request.mutable_filter()->set_study(study_);
    note_ ? request.set_note(text) : request.set_name(text);
    ASSIGN_OR_RETURN(Control* const control, target_.Open());
    RETURN_IF_ERROR(control->Edit(request).status());
    ASSIGN_OR_RETURN(const auto runs, control->AllRuns(request.filter()));
    target_.json() ? PrintJson(RunsJson(runs)) : RunsTable(runs).Print("table");
    return absl::OkStatus();
  }

 private:
  const bool note_;
  const std::string word_;
  Target target_;
  int64_t study_ = 0;
  std::vector<std::string> words_;
};

const bool kEditsRegistered =
    RegisterCommand(80, {"rename", "Give a run or a study another name",
                         "neuromod rename 3 'the lucky seed'\nneuromod rename --study 2 baseline",
                         std::make_shared<LabelCommand>(false)}) &&
    RegisterCommand(
        81, {"note", "Set a note on a run or a study; an empty one removes it",
             "neuromod note --study 2 'for figure 3'", std::make_shared<LabelCommand>(true)}) &&
    RegisterCommand(82, {"delete", "Delete a run or a study for good", "neuromod delete --study 2",
                         std::make_shared<DeleteCommand>()});

}  // namespace
}  // namespace neuromod
