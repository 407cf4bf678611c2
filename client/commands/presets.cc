#include "common/spec/presets.h"

#include "client/commands/registry.h"
#include "client/output/table.h"
#include "client/output/terminal.h"
#include "common/spec/load.h"
#include "common/spec/text.h"
#include "worker/host/sizes.h"

namespace neuromod {
namespace {

class PresetsCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("NAME", "", name_, "The preset to print");
    flags.Switch("--keys", keys_, "Print every key of a spec, in Markdown");
    flags.Switch("--json", json_, "Print JSON");
  }

  absl::Status Run() override {
    if (keys_) {
      Print(SpecReference());
    } else if (name_.empty()) {
      Table table = {{"name", "summary"}, {}};
      for (const Preset& preset : Presets()) table.rows.push_back({preset.name, preset.summary});
      table.Print(json_ ? "json" : "table");
    } else {
      ASSIGN_OR_RETURN(const Preset* const preset, FindPreset(name_));
      ASSIGN_OR_RETURN(std::vector<Arm> arms, LoadStudy(preset->name));
      RETURN_IF_ERROR(external::FitToPrograms(arms));
      const v1::Spec& spec = arms[0].spec;
      json_ ? PrintJson(ToJson(spec)) : Print("# " + preset->summary + "\n\n" + SpecToml(spec));
    }
    return absl::OkStatus();
  }

 private:
  std::string name_;
  bool keys_ = false, json_ = false;
};

const bool kPresetsRegistered =
    RegisterCommand(70, {"presets", "List the built-in experiments, or print one as commented TOML",
                         "neuromod presets\nneuromod presets t-maze-double > my-maze.toml",
                         std::make_shared<PresetsCommand>()});

}  // namespace
}  // namespace neuromod
