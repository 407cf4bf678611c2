# Sets VEGA_FILES to the scripts and the licence that reports carry, so that they need no network.
# Vega is either npm's, in share/vega/node_modules/ under a prefix, or Debian's, which is in parts.
find_path(VEGA_DIR NAMES vega/build/vega.min.js vega-view.min.js
  PATH_SUFFIXES share/vega/node_modules share/javascript/vega)
set(VEGA_LICENCE ${PROJECT_BINARY_DIR}/vega/copyright)
if(EXISTS ${VEGA_DIR}/vega/build/vega.min.js)
  set(VEGA_FILES ${VEGA_DIR}/vega/build/vega.min.js
    ${VEGA_DIR}/vega-interpreter/build/vega-interpreter.min.js)
  set(bundled vega d3-* delaunator internmap robust-predicates topojson-client)
  list(TRANSFORM bundled REPLACE ".+" "${VEGA_DIR}/\\0/LICENSE")
  file(GLOB licences ${bundled})
elseif(VEGA_DIR)
  set(VEGA_FILES canvas dataflow encode event-selector expression format functions interpreter
    loader parser runtime scale scenegraph selection statistics time transforms util view
    view-transforms)
  list(TRANSFORM VEGA_FILES REPLACE ".+" "${VEGA_DIR}/vega-\\0.min.js")
  get_filename_component(licences ${VEGA_DIR}/../../doc/libjs-vega/copyright ABSOLUTE)
else()
  return()
endif()

set(notice "")
foreach(licence IN LISTS licences)
  file(READ ${licence} text)
  string(FIND "${notice}" "${text}" seen)
  if(seen EQUAL -1)
    string(APPEND notice "${text}\n")
  endif()
endforeach()
file(CONFIGURE OUTPUT ${VEGA_LICENCE} CONTENT "@notice@" @ONLY)
list(APPEND VEGA_FILES ${VEGA_LICENCE})
