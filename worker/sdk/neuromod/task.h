#ifndef NEUROMOD_TASK_H_
#define NEUROMOD_TASK_H_

// A task of your own, in C++20. Derive from Environment and let main() return WorkerMain. There is
// nothing to link: the program speaks to a worker through pipes, and loads that worker's engine to
// run the networks. So it outlasts upgrades of neuromod, and a crash in it takes no worker down.

#include <dlfcn.h>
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

// Before glibc 2.34 these need -ldl, and a static program has none. It then does without the
// engine.
#pragma weak dlopen
#pragma weak dlsym
#pragma weak dlerror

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

// As neuromod_round of engine.h. It is spelt out here so that this header can stand alone.
struct Round {
  std::uint32_t seats, ended_count, orders;
  const std::uint32_t *ended, *environments, *verbs, *seeds;
  const float* actions;
  double *rewards, *observations;
  std::uint8_t *terminated, *truncated;
};

// The library that the worker names, if any.
struct Engine {
  Engine() {
    const char* path = std::getenv("NEUROMOD_ENGINE");
    if (path == nullptr || *path == 0) return;
    void* library = dlopen != nullptr ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : nullptr;
    const auto find = [&]<typename Function>(Function*& function, const char* name) {
      return (function = reinterpret_cast<Function*>(dlsym(library, name))) != nullptr;
    };
    const char* (*version)() = nullptr;
    if (library != nullptr && find(version, "neuromod_version") && find(serve, "neuromod_serve") &&
        find(close, "neuromod_close") && find(begin, "neuromod_begin") &&
        find(next, "neuromod_next") && find(measured, "neuromod_measured")) {
      news = std::string("version ") + version();
    } else {
      news = dlerror != nullptr
                 ? dlerror()
                 : "the program can load none; link it with -ldl, and not statically";
    }
  }

  std::string news;  // For the worker.
  void* (*serve)(int, int) = nullptr;
  void (*close)(void*) = nullptr;
  const Round* (*begin)(void*, const char*, std::size_t) = nullptr;
  const Round* (*next)(void*) = nullptr;
  void (*measured)(void*, std::uint32_t, const char*) = nullptr;
};

class Server {
 public:
  explicit Server(Factory make) : make_(std::move(make)) {
    // Whatever the task prints goes to stderr.
    answers_ = fdopen(dup(STDOUT_FILENO), "w");
    if (answers_ == nullptr) throw std::runtime_error("cannot write to stdout");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    static std::array<char, 65536> buffer;  // An answer in two writes would wake the worker twice.
    std::setvbuf(answers_, buffer.data(), _IOFBF, buffer.size());
  }

  void Serve() {
    parameters_ = ReadParameters();
    environments_.push_back(make_(parameters_));
    if (parameters_.Settle()) environments_[0] = make_(parameters_);
    parameters_.CheckAllAskedFor();
    const Environment::Shape shape = environments_[0]->shape();
    const Engine engine;
    std::fprintf(answers_, "ready %d %s %d measures max_steps=%d%s%s\n", shape.observations,
                 shape.discrete ? "discrete" : "box", shape.actions, shape.max_steps,
                 engine.news.empty() ? "" : " engine\n", engine.news.c_str());
    std::fflush(answers_);
    observations_ = shape.observations;
    action_width_ = shape.discrete ? 1 : shape.actions;

    std::shared_ptr<void> server;
    for (std::string line; ReadLine(line); std::fflush(answers_)) {
      const std::size_t count = std::stoul(line.substr(line.find(' ')));
      if (line.starts_with("measure ")) {
        std::fprintf(answers_, "%s\n", MeasuresOf(count).c_str());
      } else if (line.starts_with("step ")) {
        Step(count);
      } else if (Read(count)) {
        if (server == nullptr) server.reset(engine.serve(fileno(answers_), 1), engine.close);
        Live(engine, server.get());
      }
    }
  }

 private:
  bool Read(std::size_t bytes) {
    request_.resize(bytes);
    return std::fread(request_.data(), 1, bytes, stdin) == bytes;
  }

  std::string MeasuresOf(std::size_t place) const {
    std::ostringstream line;
    line.imbue(std::locale::classic());
    line.precision(17);
    for (const auto& [name, value] : environments_.at(place)->LifetimeMeasures())
      line << ' ' << name << '=' << value;
    return "measures" + line.str();
  }

  Environment::Result Obey(std::uint32_t place, std::uint32_t verb, std::uint32_t seed,
                           const float* action, float* observation) {
    enum { kAct, kNewEpisode, kNewLifetime };
    if (verb == kAct)
      return environments_[place]->Step({action, action_width_}, {observation, observations_});
    while (environments_.size() <= place) environments_.push_back(make_(parameters_));
    if (verb == kNewLifetime) environments_[place]->NewLifetime(seed);
    environments_[place]->NewEpisode({observation, observations_});
    return {};
  }

  void Step(std::size_t count) {
    std::array<std::uint32_t, 3> head{};
    std::vector<float> action(action_width_);
    const std::size_t width = 2 + observations_,
                      order_bytes = sizeof head + sizeof(float) * action_width_;
    if (!Read(count * order_bytes)) return;
    numbers_.assign(count * width, 0);
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(head.data(), &request_[i * order_bytes], sizeof head);
      std::memcpy(action.data(), &request_[i * order_bytes + sizeof head],
                  order_bytes - sizeof head);
      float* row = &numbers_[i * width];
      const Environment::Result result = Obey(head[0], head[1], head[2], action.data(), row + 2);
      row[0] = static_cast<float>(result.reward);
      row[1] = result.done ? 1 : 0;
    }
    std::fprintf(answers_, "state %zu %zu\n", count, width);
    std::fwrite(numbers_.data(), sizeof(float), numbers_.size(), answers_);
  }

  void Live(const Engine& engine, void* server) {
    for (const Round* next = engine.begin(server, request_.data(), request_.size());
         next != nullptr; next = engine.next(server)) {
      const Round round = *next;
      for (std::uint32_t k = 0; k < round.ended_count; ++k)
        engine.measured(server, k, MeasuresOf(round.ended[k]).c_str());
      numbers_.assign(round.orders * observations_, 0);
      for (std::size_t i = 0; i < round.orders; ++i) {
        const Environment::Result result =
            Obey(round.environments[i], round.verbs[i], round.seeds[i],
                 round.actions + i * action_width_, numbers_.data() + i * observations_);
        round.rewards[i] = static_cast<float>(result.reward);  // As through the pipe.
        round.terminated[i] = result.done ? 1 : 0;
      }
      std::copy(numbers_.begin(), numbers_.end(), round.observations);
    }
  }

  const Factory make_;
  std::FILE* answers_;
  Parameters parameters_;
  std::vector<std::unique_ptr<Environment>> environments_;
  std::size_t observations_ = 0, action_width_ = 0;
  std::string request_;
  std::vector<float> numbers_;
};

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
    internal::Server([](const Parameters& parameters) {
      return std::make_unique<Task>(parameters);
    }).Serve();
    return 0;
  } catch (const std::exception& error) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s: %s\n", name, error.what());
    return 1;
  }
}

}  // namespace neuromod

#endif  // NEUROMOD_TASK_H_
