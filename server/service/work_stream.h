#ifndef NEUROMOD_SERVER_SERVICE_WORK_STREAM_H_
#define NEUROMOD_SERVER_SERVICE_WORK_STREAM_H_

#include <grpcpp/support/server_callback.h>

#include <atomic>

#include "proto/fleet.pb.h"

namespace neuromod {

class Coordinator;

using WorkReactor = grpc::ServerBidiReactor<v1::WorkerMessage, v1::CoordinatorMessage>;

// Serves one call of Fleet.Work, with no thread of its own, and frees itself when that is over.
WorkReactor* StartWorkStream(Coordinator& coordinator, const std::atomic<bool>& closing);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_SERVICE_WORK_STREAM_H_
