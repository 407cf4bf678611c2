#include "server/run/progress.h"

#include <google/protobuf/util/json_util.h>

namespace neuromod {

std::string TraceJson(const v1::Trace& trace) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
#if GOOGLE_PROTOBUF_VERSION < 5026000  // That release renamed the option.
  options.always_print_primitive_fields = true;
#else
  options.always_print_fields_with_no_presence = true;
#endif
  std::string json;
  return google::protobuf::util::MessageToJsonString(trace, &json, options).ok() ? json : "{}";
}

}  // namespace neuromod
