# The libraries that every layer uses, and their headers, precompiled.
file(CONFIGURE OUTPUT libraries.cc CONTENT "")
add_library(neuromod_libraries OBJECT ${CMAKE_CURRENT_BINARY_DIR}/libraries.cc)
target_include_directories(neuromod_libraries PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(neuromod_libraries
  PUBLIC neuromod_proto Eigen3::Eigen Threads::Threads spdlog::spdlog OpenSSL::Crypto hwy::hwy
         absl::status absl::statusor absl::strings absl::str_format absl::synchronization absl::time
         absl::flat_hash_map absl::flat_hash_set absl::cleanup
         $<TARGET_NAME_IF_EXISTS:absl::log_initialize> $<TARGET_NAME_IF_EXISTS:absl::log_globals>
         $<TARGET_NAME_IF_EXISTS:absl::log_sink_registry> nlohmann_json::nlohmann_json)
target_precompile_headers(neuromod_libraries PRIVATE
  <algorithm> <filesystem> <thread> <Eigen/Core> <nlohmann/json.hpp> <spdlog/spdlog.h>
  <absl/status/statusor.h> <absl/strings/str_format.h> <absl/strings/str_join.h>
  <absl/strings/str_split.h> <absl/synchronization/mutex.h> <proto/control.pb.h>)

# Each kernel is built for the portable target, and for AVX-512 and AVX2 or for NEON.
set(neon HWY_NEON_WITHOUT_AES)
if(hwy_VERSION VERSION_LESS 1.0.4)
  set(neon HWY_NEON)
endif()
target_compile_definitions(neuromod_libraries PUBLIC HWY_COMPILE_ALL_ATTAINABLE
  "HWY_DISABLED_TARGETS=(~(HWY_AVX3|HWY_AVX2|${neon}|HWY_EMU128|HWY_SCALAR))"
  # Eigen's own vector code sums in an order that depends on the instruction set.
  EIGEN_DONT_VECTORIZE)

neuromod_layer(neuromod_common ON neuromod_libraries found::tomlplusplus found::CLI11 Iconv::Iconv
  found::utfcpp found::Boost.Asio found::Boost.Math EXCEPT ^models/)
neuromod_embed(neuromod_common_objects SchemaFiles ${PROJECT_BINARY_DIR}/generated/schema.bin)

execute_process(COMMAND git describe --always --dirty WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  OUTPUT_VARIABLE commit OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(commit)
  string(PREPEND commit "+")
endif()
set(NEUROMOD_VERSION ${PROJECT_VERSION}${commit} PARENT_SCOPE)
set_source_files_properties(base/version.cc PROPERTIES
  COMPILE_DEFINITIONS NEUROMOD_VERSION="${PROJECT_VERSION}${commit}")

# CLI11 takes longer to optimise than it will ever run.
set_source_files_properties(cli/command.cc PROPERTIES COMPILE_OPTIONS -O0
  SKIP_PRECOMPILE_HEADERS ON)

add_subdirectory(models)
