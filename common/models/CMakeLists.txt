neuromod_layer(neuromod_models ON neuromod_common PNG::PNG JPEG::JPEG found::libexif)

file(GLOB presets CONFIGURE_DEPENDS presets/*)
file(GLOB fingerprints CONFIGURE_DEPENDS fingerprints/*)
file(GLOB_RECURSE in_c CONFIGURE_DEPENDS brains/*.c)
neuromod_embed(neuromod_models_objects PresetFiles ${presets})
neuromod_embed(neuromod_models_objects FingerprintFiles ${fingerprints})
neuromod_embed(neuromod_models_objects BrainCFiles ${in_c})
