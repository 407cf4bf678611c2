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
#include <iomanip>
#include <map>
#include <memory>
#include <random>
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
namespace internal {

class Flock;

inline std::string InFigures(const auto& value, int digits = 17) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text << std::boolalpha << std::setprecision(digits) << value;
  return text.str();
}

}  // namespace internal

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
    const std::string* text = Find(name, "integer", otherwise);
    return text != nullptr ? std::stoll(*text) : otherwise;
  }
  double Real(const std::string& name, double otherwise) const {
    if (const std::string* text = Find(name, "real", otherwise))
      std::istringstream(*text) >> otherwise;
    return otherwise;
  }
  bool Flag(const std::string& name, bool otherwise) const {
    const std::string* text = Find(name, "flag", otherwise);
    return text != nullptr ? *text == "true" : otherwise;
  }
  // A list or a table comes as JSON.
  std::string Text(const std::string& name, const std::string& otherwise) const {
    const std::string* text = Find(name, "text", std::quoted(otherwise));
    return text != nullptr ? *text : otherwise;
  }

  // A list of numbers.
  std::vector<double> Reals(const std::string& name, std::vector<double> otherwise) const {
    const std::string* text = Find(name, "json", "null");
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
        return Folded(each.first) == Folded(typed);
      };
      if (std::none_of(asked_.begin(), asked_.end(), alike)) {
        std::string known = "the task has no parameter " + name;
        const char* before = "; it has ";
        for (const auto& each : asked_)
          known.append(std::exchange(before, ", ")).append(each.first);
        throw std::invalid_argument(known);
      }
    }
  }

  // Each name that was asked for, with its default in JSON.
  const std::map<std::string, std::string>& asked() const { return asked_; }

 private:
  static std::string Folded(std::string name) {
    for (char& letter : name) {
      if (letter == '-') letter = '_';
      if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return name;
  }

  const std::string* Find(const std::string& name, const std::string& type,
                          const auto& otherwise) const {
    if (!asked_.contains(name)) asked_[name] = internal::InFigures(otherwise, 15);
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
  mutable std::map<std::string, std::string> asked_;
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
  // Likewise, but asked after each step of a replay.
  virtual Measures StepInfo() const { return {}; }

 protected:
  // Call it in Step to mark an event, such as "reversal", on which curves of learning are aligned.
  // The event "trial" ends a trial. A name is as a measure's.
  void Mark(const char* event) {
    if (note_ != nullptr) note_->append(" event=").append(event);
  }

 private:
  friend class internal::Flock;
  std::string* note_ = nullptr;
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

// The parameters, some of which may be drawn for each lifetime.
class Settings {
 public:
  // Takes a line of the worker's greeting.
  void Read(const std::string& line) {
    const std::size_t name = line.find(' ') + 1, text = line.find(' ', name) + 1;
    const Parameters::List::value_type read = {line.substr(name, text - 1 - name),
                                               {line.substr(0, name - 1), line.substr(text)}};
    const std::string& kind = read.second.type;
    if (kind != "choice" && kind != "reals" && kind != "integers") return fixed_.push_back(read);
    if (drawn_.empty() || drawn_.back()[0].first != read.first) drawn_.emplace_back();
    drawn_.back().push_back(read);
  }

  bool draws() const { return !drawn_.empty(); }

  Parameters Of(std::uint32_t seed) const {
    Parameters::List list = fixed_;
    for (const Parameters::List& lines : drawn_) {
      std::uint32_t bits = seed += 0x9e3779b9;
      bits = (bits ^ (bits >> 16)) * 0x7feb352d;
      bits = (bits ^ (bits >> 15)) * 0x846ca68b;
      const double u = (bits ^ (bits >> 16)) * 0x1p-32;
      const auto& [name, line] = lines[static_cast<std::size_t>(u * double(lines.size()))];
      const std::size_t space = line.text.find(' ');
      Parameters::Value value = {line.text.substr(0, space), line.text.substr(space + 1)};
      double low = 0, high = 0;
      std::istringstream ends(line.text);
      ends.imbue(std::locale::classic());
      ends >> low >> high;
      if (line.type == "reals") value = {"real", InFigures(low + (high - low) * u)};
      if (line.type == "integers")
        value = {"integer", InFigures(std::int64_t(low) + std::int64_t((high - low + 1) * u))};
      list.emplace_back(name, value);
    }
    return Parameters(std::move(list));
  }

 private:
  Parameters::List fixed_;
  std::vector<Parameters::List> drawn_;
};

// As neuromod_round of engine.h. It is spelt out here so that this header can stand alone.
struct Round {
  std::uint32_t seats, ended_count, orders, notes;
  const std::uint32_t *ended, *environments, *verbs, *seeds;
  const float* actions;
  double *rewards, *observations;
  std::uint8_t *terminated, *truncated;
};

// The environments of one task, by number.
class Flock {
 public:
  Flock(Factory make, Settings settings)
      : make_(std::move(make)), settings_(std::move(settings)), parameters_(settings_.Of(0)) {
    places_.push_back({Make(parameters_)});
    parameters_.CheckAllAskedFor();
    shape_ = places_[0].environment->shape();
    if (settings_.draws()) shape_.max_steps = 0;  // Each lifetime has its own.
  }

  const Environment::Shape& shape() const { return shape_; }
  std::size_t action_width() const { return shape_.discrete ? 1 : shape_.actions; }
  const Parameters& parameters() const { return parameters_; }

  // Carries out its orders. If it asks for notes, each order's is then in note().
  void Obey(const Round& round) {
    const std::size_t width = shape_.observations, actions = action_width();
    seen_.assign(round.orders * width, 0);
    const bool noted = round.notes != 0;
    noted ? notes_.assign(round.orders, "") : notes_.clear();
    for (std::size_t i = 0; i < round.orders; ++i) {
      const std::span<float> seen(seen_.data() + i * width, width);
      if (round.verbs[i] != kAct) {
        Begin(round.environments[i], round.verbs[i], round.seeds[i], seen);
        continue;
      }
      Place& place = places_[round.environments[i]];
      Environment& environment = *place.environment;
      if (noted) environment.note_ = &notes_[i];
      const Environment::Result result =
          environment.Step({round.actions + i * actions, actions}, seen);
      if (noted) EndNote(environment, round.notes > 1);
      round.rewards[i] = static_cast<float>(result.reward);
      round.terminated[i] = result.done || --place.steps_left == 0 ? 1 : 0;
    }
    std::copy(seen_.begin(), seen_.end(), round.observations);
  }

  const std::vector<std::string>& notes() const { return notes_; }
  std::string MeasuresOf(std::size_t place) const {
    return "measures" + Words(places_.at(place).environment->LifetimeMeasures());
  }

 private:
  enum { kAct, kNewEpisode, kNewLifetime };
  struct Place {
    std::unique_ptr<Environment> environment;
    std::int64_t steps_left = 0;  // Where the limit is drawn.
  };

  static std::string Words(const Environment::Measures& numbers) {
    std::string words;
    for (const auto& [name, value] : numbers) words += " " + name + "=" + InFigures(value);
    return words;
  }

  static void EndNote(Environment& environment, bool with_info) {
    std::string* const note = std::exchange(environment.note_, nullptr);
    if (with_info) *note += Words(environment.StepInfo());
  }

  std::unique_ptr<Environment> Make(const Parameters& parameters) const {
    std::unique_ptr<Environment> made = make_(parameters);
    return parameters.Settle() ? make_(parameters) : std::move(made);
  }

  void Begin(std::uint32_t number, std::uint32_t verb, std::uint32_t seed, std::span<float> seen) {
    while (places_.size() <= number) places_.push_back({make_(parameters_)});
    Place& place = places_[number];
    if (settings_.draws()) {
      if (verb == kNewLifetime) place.environment = Make(settings_.Of(seed));
      const Environment::Shape own = place.environment->shape();
      if (own.observations != shape_.observations || own.actions != shape_.actions ||
          own.discrete != shape_.discrete) {
        throw std::invalid_argument(
            "task.external.draw: a drawn parameter changes the observations or the actions");
      }
      place.steps_left = own.max_steps;
    }
    if (verb == kNewLifetime) place.environment->NewLifetime(seed);
    place.environment->NewEpisode(seen);
  }

  const Factory make_;
  const Settings settings_;
  const Parameters parameters_;
  Environment::Shape shape_;
  std::vector<Place> places_;
  std::vector<float> seen_;
  std::vector<std::string> notes_;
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
        find(next, "neuromod_next") && find(measured, "neuromod_measured") &&
        find(noted, "neuromod_noted")) {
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
  void (*noted)(void*, std::uint32_t, const char*) = nullptr;
};

class Server {
 public:
  explicit Server(Factory make) : answers_(TakeStdout()), flock_(std::move(make), ReadSettings()) {}

  void Serve(const char* name) {
    const Environment::Shape shape = flock_.shape();
    const Engine engine;
    std::string marks, lines;
    if (std::getenv("NEUROMOD_ABOUT") != nullptr) {
      for (const auto& [parameter, otherwise] : flock_.parameters().asked())
        lines += (lines.empty() ? "" : ",") + InFigures(std::quoted(parameter)) + ":" + otherwise;
      lines = "{\"name\":" + InFigures(std::quoted(name)) + ",\"defaults\":{" + lines + "}}\n";
      marks += " about";
    }
    if (!engine.news.empty()) marks += " engine", lines += engine.news + "\n";
    if (std::getenv("NEUROMOD_NOTES") != nullptr) marks += " notes draws";
    std::fprintf(answers_, "ready %d %s %d measures max_steps=%d%s\n%s", shape.observations,
                 shape.discrete ? "discrete" : "box", shape.actions, shape.max_steps, marks.c_str(),
                 lines.c_str());
    std::fflush(answers_);

    std::shared_ptr<void> server;
    for (std::string line; ReadLine(line); std::fflush(answers_)) {
      const std::size_t count = std::stoul(line.substr(line.find(' ')));
      if (line.starts_with("measure ")) {
        std::fprintf(answers_, "%s\n", flock_.MeasuresOf(count).c_str());
      } else if (!line.starts_with("live ")) {
        Step(static_cast<std::uint32_t>(count), line.starts_with("note "));
      } else if (Read(count)) {
        if (server == nullptr) server.reset(engine.serve(fileno(answers_), 1), engine.close);
        Live(engine, server.get());
      }
    }
  }

 private:
  // Whatever the task prints then goes to stderr.
  static std::FILE* TakeStdout() {
    std::FILE* answers = fdopen(dup(STDOUT_FILENO), "w");
    if (answers == nullptr) throw std::runtime_error("cannot write to stdout");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    static std::array<char, 65536> buffer;  // An answer in two writes would wake the worker twice.
    std::setvbuf(answers, buffer.data(), _IOFBF, buffer.size());
    return answers;
  }

  static Settings ReadSettings() {
    std::string line;
    if (!ReadLine(line) || line != "neuromod 1") {
      throw std::runtime_error("expected neuromod's greeting, found " + line);
    }
    Settings settings;
    while (ReadLine(line) && line != "start") settings.Read(line);
    return settings;
  }

  bool Read(std::size_t bytes) {
    request_.resize(bytes);
    return std::fread(request_.data(), 1, bytes, stdin) == bytes;
  }

  void Step(std::uint32_t count, bool noted) {
    const std::size_t width = flock_.shape().observations, actions = flock_.action_width();
    if (!Read(count * (3 + actions) * 4)) return;
    std::vector<std::uint32_t> heads(std::size_t{3} * count);
    std::vector<float> chosen(count * actions), rows;
    std::vector<double> rewards(count), seen(count * width);
    std::vector<std::uint8_t> ends(count);
    for (std::size_t i = 0; i < count; ++i) {
      const char* order = &request_[i * (3 + actions) * 4];
      for (std::size_t k = 0; k < 3; ++k) std::memcpy(&heads[k * count + i], order + 4 * k, 4);
      std::memcpy(&chosen[i * actions], order + 12, 4 * actions);
    }
    flock_.Obey({count, 0, count, noted ? 2U : 0U, nullptr, heads.data(), heads.data() + count,
                 heads.data() + count + count, chosen.data(), rewards.data(), seen.data(),
                 ends.data(), nullptr});
    for (std::size_t i = 0; i < count; ++i) {
      rows.insert(rows.end(), {static_cast<float>(rewards[i]), static_cast<float>(ends[i])});
      rows.insert(rows.end(), seen.data() + i * width, seen.data() + (i + 1) * width);
    }
    std::fprintf(answers_, "state %u %zu\n", count, 2 + width);
    std::fwrite(rows.data(), sizeof(float), rows.size(), answers_);
    for (const std::string& note : flock_.notes())
      std::fprintf(answers_, "notes%s\n", note.c_str());
  }

  void Live(const Engine& engine, void* server) {
    for (const Round* round = engine.begin(server, request_.data(), request_.size());
         round != nullptr; round = engine.next(server)) {
      for (std::uint32_t k = 0; k < round->ended_count; ++k)
        engine.measured(server, k, flock_.MeasuresOf(round->ended[k]).c_str());
      flock_.Obey(Round(*round));
      for (std::uint32_t k = 0; k < flock_.notes().size(); ++k)
        engine.noted(server, k, flock_.notes()[k].c_str());
    }
  }

  std::FILE* const answers_;
  Flock flock_;
  std::string request_;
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
    }).Serve(name);
    return 0;
  } catch (const std::exception& error) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s: %s\n", name, error.what());
    return 1;
  }
}

}  // namespace neuromod

#endif  // NEUROMOD_TASK_H_
