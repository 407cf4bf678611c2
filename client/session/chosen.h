#ifndef NEUROMOD_CLIENT_SESSION_CHOSEN_H_
#define NEUROMOD_CLIENT_SESSION_CHOSEN_H_

#include <cstdint>
#include <string>

#include "common/cli/command.h"
#include "common/rpc/control.h"

namespace neuromod {

// Which of a run's networks a command is about: its champion, unless a flag says otherwise.
class ChosenNetwork {
 public:
  // Adds --generation and --cell.
  void Define(Flags& flags);

  bool is_champion() const { return generation_ < 0 && cell_ < 0; }

  // The run's detail with that network. Fails if it has none.
  absl::StatusOr<v1::RunDetail> Fetch(Control& control, int64_t run,
                                      bool with_program = false) const;

 private:
  int64_t generation_ = -1, cell_ = -1;
};

}  // namespace neuromod

#endif  // NEUROMOD_CLIENT_SESSION_CHOSEN_H_
