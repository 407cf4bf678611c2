file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/(main|search/[a-z_]+)\\.cc$")
add_library(neuromod_server STATIC ${sources})
neuromod_compile_by_folder(neuromod_server)
target_link_libraries(neuromod_server
  PUBLIC neuromod_common_objects found::SQLite found::cpp-httplib found::prometheus-cpp)

# Searches only register themselves, so a static library would leave them out.
file(GLOB searches CONFIGURE_DEPENDS search/*.cc)
add_library(neuromod_search OBJECT ${searches})
neuromod_compile_by_folder(neuromod_search)
target_link_libraries(neuromod_search PUBLIC neuromod_common_objects)
target_link_libraries(neuromod_server INTERFACE $<TARGET_OBJECTS:neuromod_search>)

neuromod_embed(neuromod_server VegaFiles ${VEGA_FILES})
file(GLOB assets CONFIGURE_DEPENDS web/assets/*.js web/assets/*.css web/assets/*.html)
neuromod_embed(neuromod_server WebFiles ${assets})

add_executable(neuromod-server main.cc)
neuromod_compile_by_folder(neuromod-server)
target_link_libraries(neuromod-server PRIVATE neuromod_server neuromod_common)
