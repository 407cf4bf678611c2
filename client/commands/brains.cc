#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "common/spec/brain_files.h"

namespace neuromod {
namespace {

class BrainsCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("NAME", "", name_, "The brain to print");
    flags.Switch("--json", json_, "Print JSON");
  }

  absl::Status Run() override {
    if (name_.empty()) {
      Table table = {{"name", "summary"}, {}};
      for (const BuiltInBrain& brain : BuiltInBrains())
        table.rows.push_back({brain.name, brain.summary});
      table.Print(json_ ? "json" : "table");
      return absl::OkStatus();
    }
    const absl::StatusOr<BuiltInBrain> brain = FindBuiltInBrain(name_);
    RETURN_IF_ERROR(InContext("NAME", brain.status()));
    const std::string source(brain->source);
    json_ ? PrintJson({{"name", brain->name}, {"summary", brain->summary}, {"source", source}})
          : Print(source);
    return absl::OkStatus();
  }

 private:
  std::string name_;
  bool json_ = false;
};

const bool kBrainsRegistered =
    RegisterCommand(71, {"brains", "List the built-in brain files, or print one to edit",
                         "neuromod brains\nneuromod brains backpropamine > mine.py",
                         std::make_shared<BrainsCommand>()});

}  // namespace
}  // namespace neuromod
