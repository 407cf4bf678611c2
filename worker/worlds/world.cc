#include "worker/worlds/world.h"

#include "absl/strings/str_cat.h"

namespace neuromod::worlds {
namespace {

std::map<std::string, internal::Factory>& Registered() {
  static auto* worlds = new std::map<std::string, internal::Factory>;
  return *worlds;
}

template <typename Number>
Number Within(const std::string& name, Number value, Number least, Number most) {
  if (value >= least && value <= most) return value;
  throw std::invalid_argument(
      absl::StrCat("parameter ", name, " is ", value, ", and must be from ", least, " to ", most));
}

}  // namespace

int Size(const Parameters& parameters, const std::string& name, int otherwise, int least,
         int most) {
  return static_cast<int>(Within<int64_t>(name, parameters.Integer(name, otherwise), least, most));
}

double Amount(const Parameters& parameters, const std::string& name, double otherwise, double least,
              double most) {
  return Within(name, parameters.Real(name, otherwise), least, most);
}

const std::map<std::string, internal::Factory>& Worlds() { return Registered(); }

bool Register(const std::string& name, internal::Factory make) {
  return Registered().emplace(name, std::move(make)).second;
}

}  // namespace neuromod::worlds
