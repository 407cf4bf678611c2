#include "client/commands/registry.h"
#include "client/output/terminal.h"
#include "common/models/champions.h"
#include "common/platform/files.h"
#include "common/text/unicode.h"

namespace neuromod {
namespace {

class CompileCommand : public Command {
 public:
  void Define(Flags& flags) override {
    flags.Text("FILE", "", path_, "What `champion --format numpy` printed").required = true;
    flags.Switch("--locals", locals_, "Keep the local variables of a brain file, for a replay");
    flags.Switch("--json", json_, "Print JSON, as it does anyway");
  }

  absl::Status Run() override {
    constexpr size_t kMostBytes = size_t{64} << 20;
    constexpr int kDeepest = 16;
    ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path_, kMostBytes));
    ASSIGN_OR_RETURN(const std::string text, DecodeText(bytes, path_));
    const Json exported = Json::parse(
        text, [](int depth, Json::parse_event_t, const Json&) { return depth < kDeepest; }, false);
    const absl::StatusOr<Json> compiled = CompileChampion(exported, locals_);
    RETURN_IF_ERROR(InContext(path_, compiled.status()));
    Print(Dump(*compiled) + "\n");
    return absl::OkStatus();
  }

 private:
  std::string path_;
  bool json_ = false, locals_ = false;
};

const bool kCompileRegistered = RegisterCommand(
    77, {"compile", "Make an exported champion ready for the engine, as Python does",
         "neuromod compile champion.json", std::make_shared<CompileCommand>()});

}  // namespace
}  // namespace neuromod
