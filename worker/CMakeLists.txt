file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
# An object library, so that tasks, which only register themselves, are linked.
add_library(neuromod_worker OBJECT ${sources})
target_link_libraries(neuromod_worker PUBLIC neuromod_common hwy::hwy)
# Each kernel is built for AVX-512, AVX2 and the portable target.
target_compile_definitions(neuromod_worker
  PUBLIC "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")

add_executable(neuromod-worker main.cc)
target_link_libraries(neuromod-worker PRIVATE neuromod_worker neuromod_common)
