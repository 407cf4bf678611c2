file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
# An object library, so that tasks, which only register themselves, are linked.
add_library(neuromod_worker OBJECT ${sources})
target_link_libraries(neuromod_worker PUBLIC neuromod_common hwy::hwy)
target_compile_definitions(neuromod_worker PUBLIC ${NEUROMOD_SIMD_TARGETS})

add_executable(neuromod-worker main.cc)
target_link_libraries(neuromod-worker PRIVATE neuromod_worker neuromod_common)
