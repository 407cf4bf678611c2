#include "server/scheduler/lease.h"

namespace neuromod {

v1::Batch MessageFor(const Lease& lease) {
  v1::Batch message = MessageFor(*lease.job, lease.batch, lease.parents_from);
  message.set_id(lease.id);
  message.set_run_id(lease.run);
  if (lease.keep) message.mutable_breeding()->set_keep(true);
  if (lease.program == nullptr) return message;
  v1::ExpectedProgram& program = *message.mutable_program();
  program.set_digest(lease.program->digest());
  program.set_last_witness(lease.program->last_witness());
  if (lease.with_witnesses) *program.mutable_witnesses() = lease.program->witnesses();
  return message;
}

}  // namespace neuromod
