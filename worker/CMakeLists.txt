neuromod_layer(neuromod_worker ON neuromod_models)

add_executable(neuromod-worker main.cc)
neuromod_compile_by_folder(neuromod-worker)
target_link_libraries(neuromod-worker PRIVATE neuromod_worker)
