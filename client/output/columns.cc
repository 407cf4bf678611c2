#include "client/output/columns.h"

#include <zip.h>

#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/platform/files.h"

namespace neuromod {
namespace {

// By Columns::Type.
constexpr std::array kBytes = {8, 1, 4, 8};
constexpr std::array kNumpyTypes = {"<i8", "|b1", "<f4", "<f8"};
constexpr int kNpyHeadBytes = 128;  // Each temporary file has room for it.

template <typename Number>
void Write(Number number, std::FILE* file) {
  std::fwrite(&number, sizeof number, 1, file);
}

template <typename Number>
void AppendNumber(const char* bytes, std::string& line) {
  Number number;
  std::memcpy(&number, bytes, sizeof number);
  std::array<char, 32> text{};
  if (!std::isnan(number))
    line.append(text.data(), std::to_chars(text.begin(), text.end(), number).ptr);
  line += ',';
}

absl::Status NoRoom() {
  return absl::InternalError("a temporary file cannot be written: " + LastError());
}

}  // namespace

Columns::Column* Columns::Find(const std::string& name, Type type, const std::vector<int>& shape,
                               size_t size) {
  const auto [place, is_new] = places_.try_emplace(name, columns_.size());
  if (is_new) {
    std::FILE* const file = std::tmpfile();
    columns_.push_back({name, type, shape, size,
                        file != nullptr ? std::shared_ptr<std::FILE>(file, std::fclose) : nullptr});
    file != nullptr ? void(std::fseek(file, kNpyHeadBytes, SEEK_SET)) : error_.Update(NoRoom());
    row_bytes_ += static_cast<int64_t>(size) * kBytes[type];
  }
  Column& column = columns_[place->second];
  if (column.file == nullptr || column.rows > rows_) return nullptr;
  FillUp(column);
  return &column;
}

void Columns::Put(Column& column, std::span<const double> values) {
  for (const double value : values) {
    column.type == kWhole    ? Write(static_cast<int64_t>(value), column.file.get())
    : column.type == kFlag   ? Write(value != 0, column.file.get())
    : column.type == kSingle ? Write(static_cast<float>(value), column.file.get())
                             : Write(value, column.file.get());
  }
  ++column.rows;
}

void Columns::FillUp(Column& column) const {
  while (column.rows < rows_)
    Put(column, std::vector<double>(column.size, column.type >= kSingle ? NAN : 0));
}

void Columns::Set(const std::string& name, Type type, const std::vector<int>& shape,
                  std::span<const double> values) {
  if (Column* column = Find(name, type, shape, values.size())) Put(*column, values);
}

void Columns::Set(const std::string& name, const std::vector<int>& shape,
                  std::span<const float> values) {
  Column* const column = Find(name, kSingle, shape, values.size());
  if (column == nullptr) return;
  std::fwrite(values.data(), sizeof(float), values.size(), column->file.get());
  ++column->rows;
}

absl::Status Columns::Finish() {
  RETURN_IF_ERROR(error_);
  for (Column& column : columns_) {
    FillUp(column);
    const std::string head = absl::StrCat("{'descr': '", kNumpyTypes[column.type],
                                          "', 'fortran_order': False, 'shape': (", rows_, ", ",
                                          absl::StrJoin(column.shape, ", "), ")}");
    std::FILE* const file = column.file.get();
    std::fseek(file, 0, SEEK_SET);
    absl::FPrintF(file, "\x93NUMPY\x01%c%c%c%-*s\n", 0, kNpyHeadBytes - 10, 0, kNpyHeadBytes - 11,
                  head);
    if (std::fflush(file) != 0 || std::ferror(file) != 0) return NoRoom();
  }
  return absl::OkStatus();
}

absl::Status Columns::WriteCsv(const std::string& path) {
  RETURN_IF_ERROR(Finish());
  std::ofstream out(path, std::ios::binary);
  std::string line, bytes;
  const auto end_line = [&] {
    line.back() = '\n';
    out << line;
    line.clear();
  };
  for (const Column& column : columns_) {
    const size_t width = column.shape.size() == 2 ? column.shape[1] : 1;
    for (size_t k = 0; k < column.size; ++k) {
      absl::StrAppend(&line, column.name,
                      column.shape.empty() ? "" : absl::StrCat("[", k / width, "]"),
                      column.shape.size() == 2 ? absl::StrCat("[", k % width, "]") : "", ",");
    }
  }
  end_line();
  constexpr std::array kAppend = {AppendNumber<int64_t>, AppendNumber<uint8_t>, AppendNumber<float>,
                                  AppendNumber<double>};
  for (int64_t row = 0; row < rows_; ++row) {
    for (const Column& column : columns_) {
      bytes.resize(column.size * kBytes[column.type]);
      if (std::fread(bytes.data(), 1, bytes.size(), column.file.get()) != bytes.size())
        return NoRoom();
      for (size_t at = 0; at < bytes.size(); at += kBytes[column.type])
        kAppend[column.type](&bytes[at], line);
    }
    end_line();
  }
  return out.flush() ? absl::OkStatus() : absl::InternalError(LastError());
}

absl::Status Columns::WriteNpz(const std::string& path) {
  RETURN_IF_ERROR(Finish());
  zip_t* const archive = zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  if (archive == nullptr) return absl::InternalError(LastError());
  bool added = true;
  for (const Column& column : columns_) {
    // The archive closes the file that it is given, so it gets a twin.
    std::FILE* const twin = Reopened(column.file.get());
    zip_source_t* const source = twin != nullptr ? zip_source_filep(archive, twin, 0, -1) : nullptr;
    const zip_int64_t place =
        source != nullptr ? zip_file_add(archive, (column.name + ".npy").c_str(), source, 0) : -1;
    added = added && place >= 0 && zip_set_file_compression(archive, place, ZIP_CM_STORE, 0) == 0;
  }
  if (added && zip_close(archive) == 0) return absl::OkStatus();
  absl::Status error = absl::InternalError(zip_strerror(archive));
  zip_discard(archive);
  return error;
}

}  // namespace neuromod
