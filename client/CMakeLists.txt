neuromod_layer(neuromod_client ON neuromod_server neuromod_worker found::libzip)
# Nothing here is hot, and this builds faster.
target_compile_options(neuromod_client_objects PRIVATE
  -Og $<$<BOOL:${HAS_SMALL_LOOPS}>:-mvzeroupper>)

file(GLOB papers CONFIGURE_DEPENDS papers/*.toml)
neuromod_embed(neuromod_client_objects PaperFiles ${papers})

add_executable(neuromod main.cc)
target_link_libraries(neuromod PRIVATE neuromod_client)
add_dependencies(neuromod neuromod-engine)
