# What a researcher's own task is built with: find_package(neuromod), which gives the header-only
# target neuromod::task, the Python package's source, and the tutorial's examples.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(sdk_data ${CMAKE_INSTALL_DATADIR}/neuromod)
set(sdk_config ${CMAKE_INSTALL_DATADIR}/cmake/neuromod)
configure_package_config_file(${CMAKE_CURRENT_LIST_DIR}/neuromodConfig.cmake.in
  ${PROJECT_BINARY_DIR}/sdk/neuromodConfig.cmake
  INSTALL_DESTINATION ${sdk_config}
  PATH_VARS CMAKE_INSTALL_BINDIR CMAKE_INSTALL_INCLUDEDIR
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(${PROJECT_BINARY_DIR}/sdk/neuromodConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)

install(DIRECTORY ${PROJECT_BINARY_DIR}/sdk/ DESTINATION ${sdk_config})
install(DIRECTORY worker/sdk/neuromod TYPE INCLUDE)
install(DIRECTORY client/python docs/examples DESTINATION ${sdk_data}
  REGEX "/(build|__pycache__|\\.mypy_cache|[^/]*\\.egg-info)$" EXCLUDE)
