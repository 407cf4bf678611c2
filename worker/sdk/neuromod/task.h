#ifndef NEUROMOD_TASK_H_
#define NEUROMOD_TASK_H_

// A task of your own, in C++20. Derive from Environment and let main() return WorkerMain. There is
// nothing to link: the program speaks to a worker through pipes, so it outlasts upgrades of
// neuromod, and a crash in it takes no worker down.

#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <set>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace neuromod {

// The spec's [task.external.parameters]. Each getter throws on a value of another type. One that
// the environment's constructor does not ask for is an error, since it is probably misspelt.
// A name that it does not ask for as typed stands for one that differs only in case or in - for _.
class Parameters {
 public:
  struct Value {
    std::string type, text;
  };
  // Of two that a getter's name stands for, the later counts.
  using List = std::vector<std::pair<std::string, Value>>;

  explicit Parameters(List values = {}) : values_(std::move(values)) {}

  std::int64_t Integer(const std::string& name, std::int64_t otherwise) const {
    const std::string* text = Find(name, "integer");
    return text != nullptr ? std::stoll(*text) : otherwise;
  }
  double Real(const std::string& name, double otherwise) const {
    if (const std::string* text = Find(name, "real")) std::istringstream(*text) >> otherwise;
    return otherwise;
  }
  bool Flag(const std::string& name, bool otherwise) const {
    const std::string* text = Find(name, "flag");
    return text != nullptr ? *text == "true" : otherwise;
  }
  // A list or a table comes as JSON.
  std::string Text(const std::string& name, const std::string& otherwise) const {
    const std::string* text = Find(name, "text");
    return text != nullptr ? *text : otherwise;
  }

  // A list of numbers.
  std::vector<double> Reals(const std::string& name, std::vector<double> otherwise) const {
    const std::string* text = Find(name, "json");
    if (text == nullptr) return otherwise;
    std::vector<double> numbers;
    std::istringstream list(*text);
    list.imbue(std::locale::classic());
    for (char mark = 0; *text != "[]" && list >> mark && mark != ']';) {
      if (!(list >> numbers.emplace_back())) break;
    }
    if (!list || (*text)[0] != '[') {
      throw std::invalid_argument("parameter " + name + " must be a list of numbers, not " + *text);
    }
    return numbers;
  }

  // Call this once a task has asked for its parameters. From then on, only a name that it did not
  // ask for stands for another. Returns whether that may change an answer.
  bool Settle() const {
    settled_ = true;
    return respelt_;
  }

  void CheckAllAskedFor() const {
    for (const auto& [name, value] : values_) {
      const auto alike = [&, &typed = name](const auto& each) {
        return Folded(each) == Folded(typed);
      };
      if (std::none_of(asked_.begin(), asked_.end(), alike))
        throw std::invalid_argument("the task has no parameter " + name);
    }
  }

 private:
  static std::string Folded(std::string name) {
    for (char& letter : name) {
      if (letter == '-') letter = '_';
      if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return name;
  }

  const std::string* Find(const std::string& name, const std::string& type) const {
    asked_.insert(name);
    const Value* found = nullptr;
    for (const auto& [typed, value] : values_) {
      const bool stands_in = Folded(typed) == Folded(name) && !asked_.contains(typed);
      if (typed == name || (stands_in && (settled_ || found == nullptr))) found = &value;
      respelt_ = respelt_ || stands_in;
    }
    if (found == nullptr) return nullptr;
    const Value& value = *found;
    if (value.type == type || (value.type == "integer" && type == "real")) return &value.text;
    if (value.type == "json" && type == "text") return &value.text;
    throw std::invalid_argument("parameter " + name + " must be of type " + type + ", not " +
                                value.type);
  }

  List values_;
  mutable std::set<std::string> asked_;
  mutable bool respelt_ = false, settled_ = false;
};

// Random numbers that are the same on every machine, which those of std:: distributions are not.
class Rng {
 public:
  explicit Rng(std::uint32_t seed = 0) : engine_(seed) {}

  // From `low` up to `high`, which is left out.
  double Uniform(double low = 0, double high = 1) {
    return low + (high - low) * (static_cast<double>(engine_() >> 11) * 0x1p-53);
  }
  // From 0 to n - 1.
  int Below(int n) { return static_cast<int>(Uniform(0, n)); }

 private:
  std::mt19937_64 engine_;
};

// One agent's world. A program holds many, and each serves one lifetime after another. All that
// happens in a lifetime must follow from its seed and its actions.
class Environment {
 public:
  struct Shape {
    int observations = 0;   // Numbers in an observation.
    int actions = 0;        // Numbers in an action or, if it is discrete, choices.
    bool discrete = false;  // Whether an action is one number: the choice, from 0.
    int max_steps = 0;      // Actions after which an episode is cut short; 0 for no limit.
  };
  struct Result {
    double reward = 0;
    bool done = false;  // Whether the episode is over.
  };

  using Measures = std::map<std::string, double>;

  virtual ~Environment() = default;

  virtual Shape shape() const = 0;

  // Forgets the last agent, and draws what the next one has to learn. NewEpisode follows.
  virtual void NewLifetime(std::uint32_t seed) = 0;

  // These two fill in `observation`, which they get as zeros. Unless it is discrete, each number of
  // `action` is from -1 to 1.
  virtual void NewEpisode(std::span<float> observation) = 0;
  virtual Result Step(std::span<const float> action, std::span<float> observation) = 0;

  // Asked when a lifetime of a test has ended: up to 32 numbers of your own that describe it. A
  // name is up to 64 letters, digits, - and _. A value of NaN does not apply to this lifetime.
  virtual Measures LifetimeMeasures() const { return {}; }
};

// Not part of the promise.
namespace internal {

static_assert(std::endian::native == std::endian::little, "Numbers are sent as they lie in memory");

using Factory = std::function<std::unique_ptr<Environment>(const Parameters&)>;

inline bool ReadLine(std::string& line) {
  line.clear();
  for (int letter = 0; (letter = std::getchar()) != '\n'; line += static_cast<char>(letter)) {
    if (letter == EOF) return false;
  }
  return true;
}

inline Parameters ReadParameters() {
  std::string line;
  if (!ReadLine(line) || line != "neuromod 1") {
    throw std::runtime_error("expected neuromod's greeting, found " + line);
  }
  Parameters::List list;
  while (ReadLine(line) && line != "start") {
    const std::size_t name = line.find(' ') + 1, text = line.find(' ', name) + 1;
    list.push_back(
        {line.substr(name, text - 1 - name), {line.substr(0, name - 1), line.substr(text)}});
  }
  return Parameters(std::move(list));
}

inline void WriteMeasures(const Environment& environment, std::FILE* answers) {
  std::ostringstream line;
  line.imbue(std::locale::classic());
  line.precision(17);
  for (const auto& [name, value] : environment.LifetimeMeasures())
    line << ' ' << name << '=' << value;
  std::fprintf(answers, "measures%s\n", line.str().c_str());
  std::fflush(answers);
}

inline void Serve(const Factory& make) {
  enum { kAct, kNewEpisode, kNewLifetime };
  // Whatever the task prints goes to stderr.
  std::FILE* answers = fdopen(dup(STDOUT_FILENO), "w");
  if (answers == nullptr) throw std::runtime_error("cannot write to stdout");
  dup2(STDERR_FILENO, STDOUT_FILENO);
  static std::array<char, 65536> buffer;  // An answer in two writes would wake the worker twice.
  std::setvbuf(answers, buffer.data(), _IOFBF, buffer.size());

  const Parameters parameters = ReadParameters();
  std::vector<std::unique_ptr<Environment>> environments;
  environments.push_back(make(parameters));
  if (parameters.Settle()) environments[0] = make(parameters);
  parameters.CheckAllAskedFor();
  const Environment::Shape shape = environments[0]->shape();
  std::fprintf(answers, "ready %d %s %d measures max_steps=%d\n", shape.observations,
               shape.discrete ? "discrete" : "box", shape.actions, shape.max_steps);
  std::fflush(answers);

  const std::size_t width = 2 + shape.observations;
  std::vector<float> action(shape.discrete ? 1 : shape.actions), rows;
  std::array<std::uint32_t, 3> head{};
  const std::size_t order_bytes = sizeof head + sizeof(float) * action.size();
  std::string orders;
  for (std::string line; ReadLine(line);) {
    const std::size_t count = std::stoul(line.substr(line.find(' ')));
    if (line.starts_with("measure ")) {
      WriteMeasures(*environments.at(count), answers);
      continue;
    }
    orders.resize(count * order_bytes);
    if (std::fread(orders.data(), order_bytes, count, stdin) != count) return;
    rows.assign(count * width, 0);
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(head.data(), &orders[i * order_bytes], sizeof head);
      std::memcpy(action.data(), &orders[i * order_bytes + sizeof head], order_bytes - sizeof head);
      const auto [place, verb, seed] = head;
      while (environments.size() <= place) environments.push_back(make(parameters));
      Environment& environment = *environments[place];
      const std::span<float> row(&rows[i * width], width);
      if (verb == kAct) {
        const Environment::Result result = environment.Step(action, row.subspan(2));
        row[0] = static_cast<float>(result.reward);
        row[1] = result.done ? 1 : 0;
      } else {
        if (verb == kNewLifetime) environment.NewLifetime(seed);
        environment.NewEpisode(row.subspan(2));
      }
    }
    std::fprintf(answers, "state %zu %zu\n", count, width);
    std::fwrite(rows.data(), sizeof(float), rows.size(), answers);
    std::fflush(answers);
  }
}

[[noreturn]] inline void BecomeWorker(const std::string& name, int argc, char** argv) {
  std::string flag = "--task", offer = name + "='", worker = "neuromod-worker";
  for (const char letter : std::filesystem::read_symlink("/proc/self/exe").string()) {
    offer += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  }
  offer += '\'';
  std::vector<char*> words = {worker.data(), flag.data(), offer.data()};
  words.insert(words.end(), argv + 1, argv + argc);
  words.push_back(nullptr);
#ifdef NEUROMOD_WORKER_PATH
  execv(NEUROMOD_WORKER_PATH, words.data());
#endif
  execvp(worker.c_str(), words.data());
  throw std::runtime_error("cannot start neuromod-worker; is it on the PATH?");
}

}  // namespace internal

// The whole of main() for `Task`, an Environment that is made from `const Parameters&`. Started by
// a person, the program is neuromod-worker, with its flags, and offers the task as `name`. Started
// through `--task NAME=COMMAND`, it serves the environments.
template <typename Task>
int WorkerMain(const char* name, int argc, char** argv) {
  try {
    if (std::getenv("NEUROMOD_TASK") == nullptr) internal::BecomeWorker(name, argc, argv);
    internal::Serve(
        [](const Parameters& parameters) { return std::make_unique<Task>(parameters); });
    return 0;
  } catch (const std::exception& error) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s: %s\n", name, error.what());
    return 1;
  }
}

}  // namespace neuromod

#endif  // NEUROMOD_TASK_H_
