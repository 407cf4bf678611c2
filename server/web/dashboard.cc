#include "server/web/dashboard.h"

#include <httplib.h>

#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "absl/synchronization/mutex.h"
#include "common/base/digest.h"
#include "common/platform/clock.h"
#include "common/platform/ports.h"
#include "common/platform/process.h"
#include "server/service/identity.h"
#include "server/web/page.h"
#include "server/web/views.h"

namespace neuromod {
namespace {

constexpr int kListedStudies = 500;
constexpr Resolution kLiveResolution = {
    .history_rows = 30'000, .curve_points = 2400, .tests = 1000};

// An answer is reused for this many times as long as it took to make, so that keeping it fresh
// takes a fiftieth of a core however many browsers ask. The upper bound is for a busy machine,
// where that time is mostly waiting.
constexpr int kReuseFactor = 50;
constexpr absl::Duration kLeastReuse = absl::Milliseconds(500), kMostReuse = absl::Seconds(15);

using Text = std::shared_ptr<const std::string>;

// Makes one answer at a time, and none while the last one to the same question is fresh.
class AnswerCache {
 public:
  absl::StatusOr<Text> Get(const std::string& question,
                           const std::function<absl::StatusOr<Json>()>& make) {
    const absl::MutexLock lock(&mutex_);
    const absl::Time start = SteadyNow();
    std::erase_if(answers_, [&](const auto& entry) { return entry.second.stale_at < start; });
    if (answers_.contains(question)) return answers_.at(question).text;
    ASSIGN_OR_RETURN(const Json json, make());
    const Text text = std::make_shared<const std::string>(Dump(json));
    const absl::Time end = SteadyNow();
    answers_[question] = {text,
                          end + std::clamp(kReuseFactor * (end - start), kLeastReuse, kMostReuse)};
    return text;
  }

  void Clear() {
    const absl::MutexLock lock(&mutex_);
    answers_.clear();
  }

 private:
  struct Answer {
    Text text;
    absl::Time stale_at;
  };

  absl::Mutex mutex_;
  std::map<std::string, Answer> answers_ ABSL_GUARDED_BY(mutex_);
};

// Lets open pages show the final state before the server goes:
//   1. Each page, visible or not, asks /api/pulse every second, under a name that it made up.
//   2. Once the server is ending, the answer says so.
//   3. The page fetches everything once more, and then asks /api/leave.
class OpenPages {
 public:
  // Returns whether the server is ending.
  bool Pulse(const std::string& page) {
    const absl::MutexLock lock(&mutex_);
    ForgetClosed();
    last_heard_[page] = SteadyNow();
    return ending_;
  }

  void Leave(const std::string& page) {
    const absl::MutexLock lock(&mutex_);
    last_heard_.erase(page);
  }

  // Returns when every page has left or fallen silent, or after kLongestWait.
  void End() {
    const absl::Time deadline = SteadyNow() + kLongestWait;
    for (; SteadyNow() < deadline; absl::SleepFor(absl::Milliseconds(20))) {
      const absl::MutexLock lock(&mutex_);
      ending_ = true;
      ForgetClosed();
      if (last_heard_.empty()) return;
    }
  }

 private:
  static constexpr absl::Duration kClosedAfter = absl::Seconds(5), kLongestWait = absl::Seconds(10);

  void ForgetClosed() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const absl::Time oldest = SteadyNow() - kClosedAfter;
    std::erase_if(last_heard_, [&](const auto& page) { return page.second < oldest; });
  }

  absl::Mutex mutex_;
  std::map<std::string, absl::Time> last_heard_ ABSL_GUARDED_BY(mutex_);
  bool ending_ ABSL_GUARDED_BY(mutex_) = false;
};

bool IsLoopback(const std::string& host) {
  return host == "localhost" || host == "127.0.0.1" || host == "[::1]";
}

// A foreign site can point its own name at this machine, and its scripts would then count as ours.
// The port is not compared, since a tunnel changes it.
bool IsOwnHost(const std::string& header, const Address& bound) {
  const auto with_port = ParseAddress(header);
  const std::string host = absl::AsciiStrToLower(with_port.ok() ? with_port->host : header);
  if (IsLoopback(host) || absl::EqualsIgnoreCase(host, bound.host)) return true;
  return IsEveryInterface(bound) &&
         (IsNumericHost(host) || absl::EqualsIgnoreCase(host, HostName()));
}

// Given a string, httplib would compress it with Brotli at its slowest setting.
void Send(httplib::Response& response, int status, const char* type, const Text& text) {
  response.status = status;
  response.set_content_provider(text->size(), type,
                                [text](size_t offset, size_t length, httplib::DataSink& sink) {
                                  return sink.write(text->data() + offset, length);
                                });
}

void Refuse(httplib::Response& response, int status, absl::string_view why) {
  Send(response, status, "text/plain; charset=utf-8",
       std::make_shared<const std::string>(absl::StrCat(why, "\n")));
}

class Dashboard {
 public:
  Dashboard(Control& control, Address address) : control_(control), address_(std::move(address)) {}

  void Handle(const httplib::Request& request, httplib::Response& response) {
    // httplib 0.11 does not check a range against the size of what it sends.
    if (!request.ranges.empty()) const_cast<httplib::Request&>(request).ranges.clear();
    if (!IsOwnHost(request.get_header_value("Host"), address_)) {
      return Refuse(response, 403, "This is not a name of the dashboard. Open the printed link.");
    }
    if (!SameToken(request.get_param_value("token"), token_)) {
      return Refuse(response, 401, "Open the link that the program printed, with its token.");
    }
    if (request.method != "GET" && request.method != "HEAD") {
      response.set_header("Allow", "GET, HEAD");
      return Refuse(response, 405, "The dashboard is read-only.");
    }
    if (request.path == "/") return Send(response, 200, "text/html; charset=utf-8", page_);
    if (request.path == "/api/pulse" || request.path == "/api/leave") {
      const std::string page = request.get_param_value("page");
      const bool ending = pages_.Pulse(page);
      if (request.path == "/api/leave") pages_.Leave(page);
      return Send(response, 200, "application/json",
                  std::make_shared<const std::string>(Dump({{"ending", ending}})));
    }
    const auto answer = cache_.Get(request.path, [&] { return View(request.path); });
    if (answer.ok()) return Send(response, 200, "application/json", *answer);
    Refuse(response, absl::IsNotFound(answer.status()) ? 404 : 503, answer.status().message());
  }

  void End() {
    cache_.Clear();
    pages_.End();
  }

  const std::string& token() const { return token_; }

 private:
  absl::StatusOr<Json> View(absl::string_view path) {
    if (path == "/api/overview") {
      ASSIGN_OR_RETURN(const Json studies, StudiesView(control_, kListedStudies));
      const auto fleet = control_.ListWorkers();  // A database alone has none to list.
      return Json{{"studies", studies},
                  {"workers", fleet.ok() ? ToJson(*fleet)["workers"] : Json()}};
    }
    int64_t id = 0;
    const auto names = [&](absl::string_view folder) {
      return absl::StartsWith(path, folder) && absl::SimpleAtoi(path.substr(folder.size()), &id) &&
             id > 0;
    };
    if (names("/api/studies/")) return StudyView(control_, {id}, kLiveResolution);
    if (names("/api/runs/")) return RunView(control_, id);
    return absl::NotFoundError("There is no such page.");
  }

  Control& control_;
  const Address address_;
  const std::string token_ = Secret().substr(0, 32);
  const Text page_ = std::make_shared<const std::string>(WebPage("dashboard.js", Json()));
  AnswerCache cache_;
  OpenPages pages_;
};

}  // namespace

void DefineWeb(Flags& flags, std::string& address) {
  flags
      .Text("--web", "[[HOST:]PORT]", address,
            "Serve the live dashboard, and print its link (alone: a free port on loopback)")
      .implied = kAnyLoopbackPort;
}

absl::StatusOr<std::unique_ptr<HttpServer>> ServeDashboard(Control& control,
                                                           const std::string& address) {
  const absl::string_view port = absl::StripPrefix(address, ":");
  const std::string full =
      std::ranges::all_of(port, absl::ascii_isdigit) ? absl::StrCat("127.0.0.1:", port) : address;
  const auto parsed = ParseAddress(full);
  RETURN_IF_ERROR(InContext("--web", parsed.status()));
  const auto dashboard = std::make_shared<Dashboard>(control, *parsed);
  const auto route = [&](httplib::Server& server) {
    server.set_default_headers({{"Cache-Control", "no-store"},
                                {"Referrer-Policy", "no-referrer"},
                                {"X-Content-Type-Options", "nosniff"},
                                {"X-Frame-Options", "DENY"}});
    server.set_pre_routing_handler(
        [dashboard](const httplib::Request& request, httplib::Response& response) {
          dashboard->Handle(request, response);
          return httplib::Server::HandlerResponse::Handled;
        });
  };
  ASSIGN_OR_RETURN(auto http, HttpServer::Start(full, "--web", route));
  http->BeforeStopping([dashboard] { dashboard->End(); });
  const Address link = {IsEveryInterface(*parsed) ? HostName() : parsed->host,
                        http->address().port};
  absl::FPrintF(stderr, "Dashboard: http://%s/?token=%s\n", link.text(), dashboard->token());
  if (!IsLoopback(parsed->host)) {
    absl::FPrintF(stderr, "It is not encrypted; on a shared network, use loopback and `ssh -L`.\n");
  }
  return http;
}

}  // namespace neuromod
