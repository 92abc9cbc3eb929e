#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace morphofem {

/// What this rank has asked of MPI, apart from the work of deal.II and Trilinos.
struct Traffic {
  std::uint64_t collectives = 0;
  std::uint64_t exchanges = 0;
  std::uint64_t bytes_sent = 0;
};

/// The collective operations in use. Copies share their traffic count.
class Communicator {
 public:
  /// MPI_COMM_SELF works without MPI being initialised.
  explicit Communicator(MPI_Comm communicator);

  /// A private copy, whose messages cannot meet those of the calling program.
  static Communicator duplicate(MPI_Comm communicator);
  /// The ranks that give the same number. Collective.
  Communicator split(int team) const;

  MPI_Comm handle() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  Traffic& traffic() const { return *traffic_; }

  void sum(double* values, std::size_t count) const;
  void max(double* values, std::size_t count) const;
  void sum(std::vector<double>& values) const { sum(values.data(), values.size()); }
  void max(std::vector<double>& values) const { max(values.data(), values.size()); }
  void max(std::vector<unsigned char>& values) const;
  /// Both in one collective.
  void sum_and_max(std::vector<double>& sums, std::vector<double>& maxima) const;
  double sum(double value) const;
  double max(double value) const;
  double min(double value) const { return -max(-value); }
  bool any(bool condition) const { return max(condition ? 1. : 0.) > 0; }
  std::uint64_t sum_over_lower_ranks(std::uint64_t value) const;
  /// A stretch of an array.
  struct Piece {
    std::size_t first;
    std::size_t size;
  };
  /// Each list has a piece for each rank, in items of `item_bytes`.
  void all_to_all(std::size_t item_bytes, const void* given, const std::vector<Piece>& to_each,
                  void* received, const std::vector<Piece>& from_each) const;
  /// Takes a message for each rank, and returns one from each.
  std::vector<std::vector<double>> all_to_all(std::vector<std::vector<double>> messages) const;
  void broadcast(std::string& text, int from = 0) const;
  /// The first rank's number. The others sleep until it has come.
  int wait_for_root(int number) const;

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the lowest
  /// such rank's error: an InputError stays one, anything else becomes a RunError.
  void collectively(const std::function<void()>& work) const;
  void on_root(const std::function<void()>& work) const;

 private:
  void reduce(double* values, std::size_t count, MPI_Op operation) const;

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
  std::shared_ptr<Traffic> traffic_ = std::make_shared<Traffic>();
  std::shared_ptr<MPI_Comm> owned_handle_;
};

}  // namespace morphofem
