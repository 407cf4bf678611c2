#ifndef NEUROMOD_COMMON_BASE_VERSION_H_
#define NEUROMOD_COMMON_BASE_VERSION_H_

namespace neuromod {

// The release and, where the build knew it, the commit: "0.1.0+1a2b3c4".
const char* Version();

// Rises when a worker and a coordinator of different builds could misunderstand each other.
inline constexpr int kProtocolVersion = 2;

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_BASE_VERSION_H_
