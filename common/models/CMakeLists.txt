add_subdirectory(engine)
neuromod_layer(neuromod_models ON neuromod_common neuromod_engine PNG::PNG JPEG::JPEG found::libexif
  EXCEPT ^engine/)

file(GLOB presets CONFIGURE_DEPENDS presets/*)
file(GLOB fingerprints CONFIGURE_DEPENDS fingerprints/*)
file(GLOB_RECURSE in_c CONFIGURE_DEPENDS brains/*.c)
neuromod_embed(neuromod_models_objects PresetFiles ${presets})
neuromod_embed(neuromod_models_objects FingerprintFiles ${fingerprints})
neuromod_embed(neuromod_models_objects BrainCFiles ${in_c})
file(GLOB brain_files CONFIGURE_DEPENDS brain_files/*.py)
neuromod_embed(neuromod_models_objects BuiltInBrainFiles ${brain_files})
neuromod_embed(neuromod_models_objects BrainLibraryFiles
  ${CMAKE_CURRENT_SOURCE_DIR}/brains/file/library.py)
