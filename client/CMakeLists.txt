file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
# An object library, so that commands, which only register themselves, are linked.
add_library(neuromod_client OBJECT ${sources})
neuromod_compile_by_folder(neuromod_client)
target_link_libraries(neuromod_client PUBLIC neuromod_server neuromod_worker found::Boost.Math)
# Nothing here is hot, and this builds faster.
target_compile_options(neuromod_client PRIVATE -Og $<$<BOOL:${HAS_SMALL_LOOPS}>:-mvzeroupper>)

add_executable(neuromod main.cc)
target_link_libraries(neuromod PRIVATE neuromod_client neuromod_worker neuromod_common)

file(GLOB papers CONFIGURE_DEPENDS papers/*.toml)
neuromod_embed(neuromod_client PaperFiles ${papers})
