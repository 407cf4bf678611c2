#include "client/commands/registry.h"
#include "client/commands/submit.h"
#include "client/session/session.h"
#include "client/session/study_input.h"

namespace neuromod {
namespace {

class RunCommand : public Command {
 public:
  void Define(Flags& flags) override {
    spec_.Define(flags);
    session_.Define(flags);
    target_.DefineLocal(flags);
  }

  absl::Status Run() override {
    ASSIGN_OR_RETURN(const Study study, spec_.Load());
    return SubmitAndReport(study, target_, session_);
  }

 private:
  SpecInput spec_;
  Target target_;
  Session session_;
};

const bool kRunRegistered =
    RegisterCommand(10, {"run", "Evolve in this process, on all cores",
                         "neuromod run t-maze-single\nneuromod run t-maze-double --set "
                         "network.condition=plastic --set repeats=5",
                         std::make_shared<RunCommand>()});

}  // namespace
}  // namespace neuromod
