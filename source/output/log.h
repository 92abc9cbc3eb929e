#pragma once

#include <optional>
#include <ostream>

#include "base/file.h"
#include "base/profile.h"

namespace morphofem {

/// What a run says, on the screen and in log.txt. Lines wait until the file is open and flushed.
class Log {
 public:
  /// A stream that is missing stays silent.
  struct Screen {
    std::ostream* messages = nullptr;
    std::ostream* warnings = nullptr;
    bool is_terminal = false;
  };

  explicit Log(const Screen& screen) : screen_(screen) {}
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log() { clear_progress(); }

  void open(const Path& path) { file_.emplace(path, OutputFile::Mode::append); }
  void say(const std::string& line) { show(screen_.messages, line); }
  void warn(const std::string& line) { show(screen_.warnings, "Warning: " + line); }
  /// For the file alone.
  void record(const std::string& line) { unwritten_ += line + "\n"; }
  void flush();

  /// A terminal has one progress line that changes. A file gets lines at growing intervals.
  bool wants_progress() const;
  void progress(const std::string& line);

 private:
  void show(std::ostream* stream, const std::string& line);
  void clear_progress();

  Screen screen_;
  std::optional<OutputFile> file_;
  std::string unwritten_;
  Stopwatch since_shown_;
  Stopwatch since_recorded_;
  double seconds_between_lines_ = 2;
  bool shows_progress_ = false;
};

/// Those of a log.txt, without the word "Warning". None if there is no such file.
std::vector<std::string> warnings_in(const Path& log);

/// Such as "40 s", "3 min" or "2 h 5 min".
std::string duration_text(double seconds);

}  // namespace morphofem
