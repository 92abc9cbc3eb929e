#include "watch/blow_up_watch.h"

#include <algorithm>
#include <cmath>

namespace morphofem {

void BlowUpWatch::note(unsigned field, double time, Interval range) {
  Record& record = records_[field];
  record.covered = hull(record.covered, range);
  const double width = record.covered.width();
  if (range.magnitude() < record.covered.magnitude() / 2) {
    record = {range, range.width(), time, HUGE_VAL};
  } else if (width >= 2 * record.width) {
    const double interval =
        record.width > 0 ? (time - record.time) / std::log2(width / record.width) : HUGE_VAL;
    const unsigned count = interval < quickening * record.interval ? record.count + 1 : 0;
    record = {record.covered, width, time, interval, count, std::max(count, record.longest)};
  }
}

}  // namespace morphofem
