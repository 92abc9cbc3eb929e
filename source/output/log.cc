#include "output/log.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <utility>

namespace morphofem {

void Log::show(std::ostream* stream, const std::string& line) {
  record(line);
  clear_progress();
  if (stream)
    *stream << line << std::endl;
}

void Log::flush() {
  if (file_)
    file_->write(std::exchange(unwritten_, {}));
}

bool Log::wants_progress() const {
  return since_recorded_.seconds() > seconds_between_lines_ ||
         (screen_.is_terminal && since_shown_.seconds() > 0.25);
}

void Log::progress(const std::string& line) {
  if (since_recorded_.seconds() > seconds_between_lines_) {
    show(screen_.is_terminal ? nullptr : screen_.messages, line);
    seconds_between_lines_ = std::min(1.25 * seconds_between_lines_, 300.);
    since_recorded_.restart();
  }
  if (screen_.is_terminal && screen_.messages) {
    *screen_.messages << "\r" << line << "\033[K" << std::flush;
    shows_progress_ = true;
  }
  since_shown_.restart();
}

void Log::clear_progress() {
  if (std::exchange(shows_progress_, false))
    *screen_.messages << "\r\033[K" << std::flush;
}

std::vector<std::string> warnings_in(const Path& log) {
  const std::string prefix = "Warning: ";
  std::vector<std::string> warnings;
  std::ifstream file(log);
  for (std::string line; std::getline(file, line);)
    if (line.rfind(prefix, 0) == 0)
      warnings.push_back(line.substr(prefix.size()));
  return warnings;
}

std::string duration_text(double seconds) {
  const long long whole = std::llround(std::min(seconds, 1e15)), minutes = (whole + 30) / 60;
  if (whole < 100)
    return std::to_string(whole) + " s";
  if (minutes < 100)
    return std::to_string(minutes) + " min";
  return std::to_string(minutes / 60) + " h " + std::to_string(minutes % 60) + " min";
}

}  // namespace morphofem
