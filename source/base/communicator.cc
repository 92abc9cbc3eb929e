#include "base/communicator.h"

#include <morphofem/exceptions.h>

#include <algorithm>
#include <chrono>
#include <thread>

namespace morphofem {
namespace {

void require_mpi() {
  int initialized = 0;
  MPI_Initialized(&initialized);
  if (!initialized)
    throw InputError("MPI is not initialised: create a dealii::Utilities::MPI::MPI_InitFinalize");
}

/// An item is the number of sums, the sums, and the maxima.
// NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's.
void add_and_compare(void* given, void* result, int* n_items, MPI_Datatype* type) {
  int n_bytes = 0;
  MPI_Type_size(*type, &n_bytes);
  const std::size_t length = n_bytes / sizeof(double);
  const auto* from = static_cast<const double*>(given);
  auto* to = static_cast<double*>(result);
  for (int item = 0; item < *n_items; ++item, from += length, to += length)
    for (std::size_t k = 1; k < length; ++k)
      to[k] = static_cast<double>(k) <= to[0] ? to[k] + from[k] : std::max(to[k], from[k]);
}

}  // namespace

Communicator::Communicator(MPI_Comm communicator) : handle_(communicator) {
  if (handle_ == MPI_COMM_SELF)
    return;
  require_mpi();
  MPI_Comm_rank(handle_, &rank_);
  MPI_Comm_size(handle_, &size_);
}

Communicator Communicator::duplicate(MPI_Comm communicator) {
  require_mpi();
  Communicator result(communicator);
  MPI_Comm_dup(communicator, &result.handle_);
  result.owned_handle_.reset(new MPI_Comm(result.handle_), [](MPI_Comm* handle) {
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (!finalized)
      MPI_Comm_free(handle);
    delete handle;
  });
  return result;
}

Communicator Communicator::split(int team) const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(handle_, team, rank_, &part);
  Communicator result = duplicate(part);
  MPI_Comm_free(&part);
  return result;
}

void Communicator::reduce(double* values, std::size_t count, MPI_Op operation) const {
  ++traffic_->collectives;
  if (size_ > 1)
    MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), MPI_DOUBLE, operation, handle_);
}

void Communicator::sum(double* values, std::size_t count) const {
  reduce(values, count, MPI_SUM);
}

void Communicator::max(double* values, std::size_t count) const {
  reduce(values, count, MPI_MAX);
}

void Communicator::max(std::vector<unsigned char>& values) const {
  ++traffic_->collectives;
  if (size_ > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_UNSIGNED_CHAR,
                  MPI_MAX, handle_);
}

void Communicator::sum_and_max(std::vector<double>& sums, std::vector<double>& maxima) const {
  ++traffic_->collectives;
  if (size_ == 1)
    return;
  std::vector<double> item = {static_cast<double>(sums.size())};
  item.insert(item.end(), sums.begin(), sums.end());
  item.insert(item.end(), maxima.begin(), maxima.end());
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op operation = MPI_OP_NULL;
  MPI_Type_contiguous(static_cast<int>(item.size()), MPI_DOUBLE, &type);
  MPI_Type_commit(&type);
  MPI_Op_create(add_and_compare, 1, &operation);
  MPI_Allreduce(MPI_IN_PLACE, item.data(), 1, type, operation, handle_);
  MPI_Op_free(&operation);
  MPI_Type_free(&type);
  std::copy_n(item.data() + 1, sums.size(), sums.data());
  std::copy_n(item.data() + 1 + sums.size(), maxima.size(), maxima.data());
}

double Communicator::sum(double value) const {
  sum(&value, 1);
  return value;
}

double Communicator::max(double value) const {
  max(&value, 1);
  return value;
}

std::uint64_t Communicator::sum_over_lower_ranks(std::uint64_t value) const {
  ++traffic_->collectives;
  std::uint64_t including_own = value;
  if (size_ > 1)
    MPI_Scan(&value, &including_own, 1, MPI_UINT64_T, MPI_SUM, handle_);
  return including_own - value;
}

void Communicator::all_to_all(std::size_t item_bytes, const void* given,
                              const std::vector<Piece>& to_each, void* received,
                              const std::vector<Piece>& from_each) const {
  constexpr int tag = 7302;
  ++traffic_->collectives;
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, &item);
  MPI_Type_commit(&item);
  std::vector<MPI_Request> requests;
  requests.reserve(2 * to_each.size());
  for (int rank = 0; rank < size_; ++rank)
    if (const auto [first, size] = from_each[rank]; size > 0)
      MPI_Irecv(static_cast<char*>(received) + first * item_bytes, static_cast<int>(size), item,
                rank, tag, handle_, &requests.emplace_back());
  for (int rank = 0; rank < size_; ++rank)
    if (const auto [first, size] = to_each[rank]; size > 0) {
      MPI_Isend(static_cast<const char*>(given) + first * item_bytes, static_cast<int>(size), item,
                rank, tag, handle_, &requests.emplace_back());
      traffic_->bytes_sent += size * item_bytes;
    }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  MPI_Type_free(&item);
}

std::vector<std::vector<double>> Communicator::all_to_all(
    std::vector<std::vector<double>> messages) const {
  if (size_ == 1)
    return messages;
  std::vector<std::vector<double>> result(size_);
  result[rank_].swap(messages[rank_]);
  std::vector<std::uint64_t> sizes(size_), incoming(size_);
  std::vector<double> given;
  std::vector<Piece> to_each, from_each;
  for (int rank = 0; rank < size_; ++rank) {
    to_each.push_back({given.size(), sizes[rank] = messages[rank].size()});
    given.insert(given.end(), messages[rank].begin(), messages[rank].end());
  }
  messages.clear();
  MPI_Alltoall(sizes.data(), 1, MPI_UINT64_T, incoming.data(), 1, MPI_UINT64_T, handle_);
  std::size_t total = 0;
  for (const std::uint64_t size : incoming) {
    from_each.push_back({total, size});
    total += size;
  }
  std::vector<double> received(total);
  all_to_all(sizeof(double), given.data(), to_each, received.data(), from_each);
  for (int rank = 0; rank < size_; ++rank)
    if (const auto [first, size] = from_each[rank]; rank != rank_)
      result[rank].assign(received.data() + first, received.data() + first + size);
  return result;
}

void Communicator::broadcast(std::string& text, int from) const {
  traffic_->collectives += 2;
  if (size_ == 1)
    return;
  std::uint64_t length = text.size();
  MPI_Bcast(&length, 1, MPI_UINT64_T, from, handle_);
  text.resize(length);
  MPI_Bcast(text.data(), static_cast<int>(length), MPI_CHAR, from, handle_);
}

int Communicator::wait_for_root(int number) const {
  if (size_ == 1)
    return number;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibcast(&number, 1, MPI_INT, 0, handle_, &request);
  for (int has_come = 0; has_come == 0; MPI_Test(&request, &has_come, MPI_STATUS_IGNORE))
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  return number;
}

void Communicator::collectively(const std::function<void()>& work) const {
  constexpr char input_tag = 'I';
  constexpr char run_tag = 'R';
  std::string tagged_message;
  try {
    work();
  } catch (const InputError& error) {
    tagged_message = input_tag + std::string(error.what());
  } catch (const std::bad_alloc&) {
    tagged_message = run_tag + std::string("out of memory");
  } catch (const std::exception& error) {
    tagged_message = run_tag + std::string(error.what());
  }
  const auto first_failure = static_cast<int>(min(tagged_message.empty() ? size_ : rank_));
  if (first_failure == size_)
    return;
  broadcast(tagged_message, first_failure);
  if (tagged_message.front() == input_tag)
    throw InputError(tagged_message.substr(1));
  throw RunError(tagged_message.substr(1));
}

void Communicator::on_root(const std::function<void()>& work) const {
  collectively([&] {
    if (is_root())
      work();
  });
}

}  // namespace morphofem
