# What pip builds, through scikit-build-core. The programs may need another compiler than the one
# that CMake would find here, so deploy/stage.sh builds them, unless NEUROMOD_TREE is its result.
if(NOT NEUROMOD_TREE)
  set(NEUROMOD_TREE ${PROJECT_BINARY_DIR}/tree)
  add_custom_target(tree ALL USES_TERMINAL
    COMMAND ${PROJECT_SOURCE_DIR}/deploy/stage.sh ${PROJECT_BINARY_DIR}/programs ${NEUROMOD_TREE})
endif()

install(DIRECTORY ${NEUROMOD_TREE}/share/neuromod/python/neuromod DESTINATION .)
install(DIRECTORY ${NEUROMOD_TREE}/bin/ DESTINATION ${SKBUILD_SCRIPTS_DIR} USE_SOURCE_PERMISSIONS)
install(DIRECTORY ${NEUROMOD_TREE}/ DESTINATION ${SKBUILD_DATA_DIR}
  REGEX "/(bin|systemd)$" EXCLUDE)
