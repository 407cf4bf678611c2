# What `cmake --install` puts in place, and the .deb that `cpack` makes of it.
include(GNUInstallDirs)

install(TARGETS neuromod neuromod-server neuromod-worker)
install(TARGETS neuromod-engine DESTINATION lib/neuromod)
install(PROGRAMS deploy/slurm/neuromod-slurm.sh TYPE BIN RENAME neuromod-slurm)
install(DIRECTORY deploy/systemd/ DESTINATION lib/systemd/system)
install(DIRECTORY deploy/kubernetes DESTINATION ${CMAKE_INSTALL_DATADIR}/neuromod
  FILES_MATCHING PATTERN "*.yaml")
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC REGEX "/(build|__pycache__|\\.mypy_cache)$" EXCLUDE)
# bash-completion loads the file that has the name of the program.
foreach(program neuromod neuromod-server neuromod-worker neuromod-slurm)
  install(FILES deploy/completion/neuromod.bash
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME ${program})
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_CONTACT "The neuromod developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "A coordinator keeps populations in SQLite and hands their lifetimes to workers
over gRPC. The same spec and seed give the same bits on one core or on a cluster.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)  # Depends is read from the programs, by dpkg-shlibdeps.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS graphviz)  # Without it a report has no network diagrams.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, sqlite3")
include(CPack)
