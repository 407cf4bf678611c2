neuromod_layer(neuromod_server
  ON neuromod_common found::SQLite found::cpp-httplib found::prometheus-cpp)

neuromod_embed(neuromod_server_objects VegaFiles ${VEGA_FILES})
file(GLOB assets CONFIGURE_DEPENDS web/assets/*.js web/assets/*.css web/assets/*.html)
neuromod_embed(neuromod_server_objects WebFiles ${assets})

add_executable(neuromod-server main.cc)
neuromod_compile_by_folder(neuromod-server)
target_link_libraries(neuromod-server PRIVATE neuromod_server neuromod_models)
