# Object libraries, so that tasks and brains, which only register themselves, are linked. Every
# program needs the brains and the tasks' traits, and gets them with neuromod_common.
file(GLOB_RECURSE shared CONFIGURE_DEPENDS brains/*.cc tasks/*/traits.cc)
add_library(neuromod_traits OBJECT ${shared})
neuromod_compile_by_folder(neuromod_traits)
target_link_libraries(neuromod_traits PUBLIC neuromod_common_objects)
file(GLOB_RECURSE in_c CONFIGURE_DEPENDS brains/*.c)
neuromod_embed(neuromod_traits BrainCFiles ${in_c})
target_link_libraries(neuromod_common INTERFACE $<TARGET_OBJECTS:neuromod_traits>)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(REMOVE_ITEM sources ${shared} ${CMAKE_CURRENT_SOURCE_DIR}/main.cc)
add_library(neuromod_worker OBJECT ${sources})
neuromod_compile_by_folder(neuromod_worker)
target_link_libraries(neuromod_worker PUBLIC neuromod_common)

add_executable(neuromod-worker main.cc)
neuromod_compile_by_folder(neuromod-worker)
target_link_libraries(neuromod-worker PRIVATE neuromod_worker neuromod_common)
