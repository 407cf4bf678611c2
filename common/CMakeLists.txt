file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
# An object library, so that encodings which only register themselves are linked.
add_library(neuromod_common_objects OBJECT ${sources})
neuromod_compile_by_folder(neuromod_common_objects)
target_include_directories(neuromod_common_objects PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(neuromod_common_objects
  PUBLIC neuromod_proto Eigen3::Eigen Threads::Threads spdlog::spdlog OpenSSL::Crypto
         absl::status absl::statusor absl::strings absl::str_format absl::synchronization absl::time
         absl::flat_hash_map absl::flat_hash_set absl::cleanup
         nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
# Eigen's own vector code sums in an order that depends on the instruction set.
target_compile_definitions(neuromod_common_objects PUBLIC EIGEN_DONT_VECTORIZE)

file(GLOB presets CONFIGURE_DEPENDS presets/*)
file(GLOB fingerprints CONFIGURE_DEPENDS fingerprints/*)
neuromod_embed(neuromod_common_objects PresetFiles ${presets})
neuromod_embed(neuromod_common_objects FingerprintFiles ${fingerprints})
neuromod_embed(neuromod_common_objects SchemaFiles ${PROJECT_BINARY_DIR}/generated/schema.bin)

execute_process(COMMAND git describe --always --dirty WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  OUTPUT_VARIABLE commit OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(commit)
  string(PREPEND commit "+")
endif()
set_source_files_properties(base/version.cc PROPERTIES
  COMPILE_DEFINITIONS NEUROMOD_VERSION="${PROJECT_VERSION}${commit}")

add_library(neuromod_common INTERFACE)
target_link_libraries(neuromod_common
  INTERFACE neuromod_common_objects $<TARGET_OBJECTS:neuromod_common_objects>)

# CLI11 takes longer to optimise than it will ever run.
set_source_files_properties(cli/command.cc PROPERTIES COMPILE_OPTIONS -O0)

# AGE aligns terminals in a Highway kernel.
target_link_libraries(neuromod_common INTERFACE $<LINK_ONLY:hwy::hwy>)
set_source_files_properties(encodings/age/kernel.cc PROPERTIES
  COMPILE_DEFINITIONS ${NEUROMOD_SIMD_TARGETS})
