#ifndef NEUROMOD_COMMON_MODELS_ENGINE_BYTES_H_
#define NEUROMOD_COMMON_MODELS_ENGINE_BYTES_H_

// Carries plain data between two processes of the same build. A type that is more than its bytes
// lists its members in a static function Fields.

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace neuromod::engine {

template <typename T>
concept HasFields = requires(T& x) { T::Fields(x); };

template <typename T>
void Pack(const T& value, std::string& bytes) {
  if constexpr (std::is_trivially_copyable_v<T>) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  } else if constexpr (HasFields<T>) {
    std::apply([&](const auto&... fields) { (Pack(fields, bytes), ...); }, T::Fields(value));
  } else if constexpr (requires { value.cols(); }) {
    Pack(static_cast<uint64_t>(value.rows()), bytes);
    Pack(static_cast<uint64_t>(value.cols()), bytes);
    bytes.append(reinterpret_cast<const char*>(value.data()), sizeof(float) * value.size());
  } else {
    Pack(uint64_t{value.size()}, bytes);
    if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
      bytes.append(reinterpret_cast<const char*>(value.data()), sizeof(value[0]) * value.size());
    } else {
      for (const auto& item : value) Pack(item, bytes);
    }
  }
}

template <typename T>
std::string Packed(const T& value) {
  std::string bytes;
  Pack(value, bytes);
  return bytes;
}

// Reads what Pack wrote. It throws std::length_error if the bytes end too soon.
class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  template <typename T>
  T Take() {
    T value{};
    Read(value);
    return value;
  }

 private:
  void Need(uint64_t count, size_t size) const {
    if (count > rest_.size() / size) throw std::length_error("the engine's data is cut short");
  }

  void Copy(void* to, size_t size) {
    Need(size, 1);
    if (size > 0) std::memcpy(to, rest_.data(), size);
    rest_.remove_prefix(size);
  }

  template <typename T>
  void Read(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      Copy(&value, sizeof value);
    } else if constexpr (HasFields<T>) {
      std::apply([&](auto&... fields) { (this->Read(fields), ...); }, T::Fields(value));
    } else if constexpr (requires { value.cols(); }) {
      const auto rows = Take<uint64_t>(), columns = Take<uint64_t>();
      Need(rows * columns, sizeof(float));
      value.resize(rows, columns);
      Copy(value.data(), sizeof(float) * value.size());
    } else if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
      const auto count = Take<uint64_t>();
      Need(count, sizeof(value[0]));
      value.resize(count);
      Copy(value.data(), sizeof(value[0]) * count);
    } else {
      value.clear();
      for (auto count = Take<uint64_t>(); count > 0; --count) Read(value.emplace_back());
    }
  }

  std::string_view rest_;
};

}  // namespace neuromod::engine

#endif  // NEUROMOD_COMMON_MODELS_ENGINE_BYTES_H_
