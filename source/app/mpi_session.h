#pragma once

#include <memory>

namespace morphofem {

/// Initialises MPI and deal.II's libraries, with one thread a rank, and finalises them.
class MpiSession {
 public:
  MpiSession();

 private:
  std::shared_ptr<void> session_;
};

}  // namespace morphofem
