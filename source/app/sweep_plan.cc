#include "app/sweep_plan.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"

namespace morphofem {
namespace {

constexpr std::size_t run_limit = 100000;

std::vector<std::string> read_swept_values(const std::string& name, const std::string& text) {
  const auto fail = [&](const std::string& cause) {
    throw InputError("--sweep " + in_quotes(name) + ": " + cause);
  };
  const bool is_range = text.find(':') != std::string::npos;
  std::vector<double> numbers;
  for (const std::string& item : split(text, is_range ? ":" : ",")) {
    char* end = nullptr;
    numbers.push_back(std::strtod(item.c_str(), &end));
    if (item.empty() || *end != 0 || !std::isfinite(numbers.back()))
      fail(in_quotes(item) + " is not a number");
  }
  if (numbers.empty())
    fail("there are no values");
  std::vector<std::string> values;
  if (!is_range) {
    for (const double number : numbers)
      values.push_back(exact_text(number));
    return values;
  }
  const double count = numbers.back();
  if (numbers.size() != 3 || count != std::floor(count) || count < 2 || count > run_limit)
    fail("a range is first:last:count, with a whole count from 2 to the limit of 100,000");
  for (unsigned k = 0; k < static_cast<unsigned>(count); ++k)
    values.push_back(
        rounded_text((numbers[0] * (count - 1 - k) + numbers[1] * k) / (count - 1), 14));
  return values;
}

}  // namespace

SweepPlan::SweepPlan(const Assignments& options) {
  for (const auto& [name, text] : options) {
    if (std::count(names_.begin(), names_.end(), name))
      throw InputError("--sweep names " + in_quotes(name) + " twice");
    names_.push_back(name);
    values_.push_back(read_swept_values(name, text));
    size_ *= values_.back().size();
    if (size_ > run_limit)
      throw InputError("the sweep has more runs than the limit of 100,000");
  }
}

Assignments SweepPlan::values(std::size_t run) const {
  Assignments result(names_.size());
  for (std::size_t k = names_.size(); k-- > 0; run /= values_[k].size())
    result[k] = {names_[k], values_[k][run % values_[k].size()]};
  return result;
}

std::string SweepPlan::label(std::size_t run) const {
  const std::string digits = std::to_string(run + 1);
  return std::string(std::max<std::size_t>(std::to_string(size_).size(), 4) - digits.size(), '0') +
         digits;
}

std::string SweepPlan::description(std::size_t run) const {
  std::vector<std::string> items;
  for (const auto& [name, value] : values(run))
    items.push_back(join({name, value}, " = "));
  return join(items, ", ");
}

std::string SweepPlan::text() const {
  std::string result;
  for (std::size_t k = 0; k < names_.size(); ++k)
    result += join({"--sweep ", names_[k], "=", join(values_[k], ","), "\n"}, "");
  return result;
}

}  // namespace morphofem
