file(GLOB_RECURSE schemas CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} *.proto)
set(out ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${out})

list(TRANSFORM schemas PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE inputs)
list(TRANSFORM schemas REPLACE "(.*)\\.proto" "${out}/\\1.pb.cc" OUTPUT_VARIABLE messages)
list(TRANSFORM schemas REPLACE "(.*)\\.proto" "${out}/\\1.pb.h" OUTPUT_VARIABLE headers)
set(services ${out}/proto/control.grpc.pb.cc ${out}/proto/fleet.grpc.pb.cc)

# schema.bin keeps the comments, which are the help text of the spec's keys.
add_custom_command(
  OUTPUT ${messages} ${headers} ${services} ${out}/schema.bin
         ${out}/proto/control.grpc.pb.h ${out}/proto/fleet.grpc.pb.h
  COMMAND ${PROTOC} -I. --cpp_out=${out} --grpc_out=${out}
          --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN}
          --include_source_info --descriptor_set_out=${out}/schema.bin ${schemas}
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  DEPENDS ${inputs}
  COMMENT "Compiling the schema")

add_library(neuromod_proto STATIC ${messages} ${services})
target_include_directories(neuromod_proto SYSTEM PUBLIC ${out})
# Generated files define the same names, so they cannot be compiled as one.
target_precompile_headers(neuromod_proto PRIVATE
  <google/protobuf/descriptor.pb.h> <google/protobuf/generated_message_reflection.h>
  <google/protobuf/wire_format.h>)
target_link_libraries(neuromod_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
