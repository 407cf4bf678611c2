#ifndef NEUROMOD_COMMON_RPC_FILE_STREAM_H_
#define NEUROMOD_COMMON_RPC_FILE_STREAM_H_

// A file as a gRPC stream of chunks.

#include <fstream>
#include <string>

#include "common/platform/files.h"
#include "common/rpc/channel.h"
#include "proto/fleet.pb.h"

namespace neuromod {

template <typename Stream>
absl::Status SendFile(const std::string& path, Stream& stream) {
  std::ifstream file(path, std::ios::binary);
  v1::DatasetChunk chunk;
  for (std::string& data = *chunk.mutable_data(); file;) {
    data.resize(kChunkBytes);
    data.resize(file.read(data.data(), std::ssize(data)).gcount());
    if (!stream.Write(chunk)) return absl::CancelledError("the other end has gone");
  }
  return file.eof() ? absl::OkStatus() : absl::InternalError(absl::StrCat(path, ": ", LastError()));
}

template <typename Stream>
absl::Status ReceiveFile(Stream& stream, const std::string& path) {
  std::ofstream file(path, std::ios::binary);
  for (v1::DatasetChunk chunk; file && stream.Read(&chunk);) file << chunk.data();
  return file.flush() ? absl::OkStatus()
                      : absl::InternalError(absl::StrCat("cannot write ", path, ": ", LastError()));
}

}  // namespace neuromod

#endif  // NEUROMOD_COMMON_RPC_FILE_STREAM_H_
