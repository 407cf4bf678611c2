// A brain file, as a client compiles it and as a worker does for itself.

#include "tests/fuzz/brain_checks.h"
#include "tests/fuzz/checks.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  neuromod::fuzz::TryBrain(std::string(neuromod::fuzz::Bytes(data, size)));
  return 0;
}
