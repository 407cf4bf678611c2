#ifndef NEUROMOD_SERVER_STORE_TRACE_JSON_H_
#define NEUROMOD_SERVER_STORE_TRACE_JSON_H_

#include <string>

#include "proto/trace.pb.h"

namespace neuromod {

// A trace in Protobuf's JSON, with every field under its own name. The library's printer would take
// longer than all else that a coordinator does for a short run.
std::string TraceJson(const v1::Trace& trace);

}  // namespace neuromod

#endif  // NEUROMOD_SERVER_STORE_TRACE_JSON_H_
