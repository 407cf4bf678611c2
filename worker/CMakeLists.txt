neuromod_layer(neuromod_worker ON neuromod_models EXCEPT ^sdk/)
target_include_directories(neuromod_worker_objects PRIVATE sdk)

add_executable(neuromod-worker main.cc)
neuromod_compile_by_folder(neuromod-worker)
target_link_libraries(neuromod-worker PRIVATE neuromod_worker)

# It lies where an installed one does, seen from the programs.
add_library(neuromod-engine MODULE sdk/life.cc sdk/server.cc ../common/base/version.cc
  ../common/numeric/exact.cc ../common/numeric/random.cc)
target_compile_definitions(neuromod-engine PRIVATE NEUROMOD_VERSION="${NEUROMOD_VERSION}")
target_link_libraries(neuromod-engine PRIVATE neuromod_engine)
target_link_options(neuromod-engine PRIVATE -static-libstdc++ -static-libgcc
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/sdk/engine.map)
set_target_properties(neuromod-engine PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/neuromod)
add_dependencies(neuromod-worker neuromod-engine)
