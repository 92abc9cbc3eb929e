#include "solver/fourier_inverse.h"

#include <cmath>

namespace morphofem {
namespace {

/// Enough for the axes of several groups.
constexpr std::size_t most_transforms = 24;

std::size_t blocks_for(std::size_t count) {
  return (count + float_lanes - 1) / float_lanes;
}

void make_room(FloatsArray& array, std::size_t size) {
  array.resize(std::max(array.size(), size));
}

}  // namespace

FourierInverse::FourierInverse(const GridLayout& grid, Communicator communicator)
    : grid_(grid),
      communicator_(std::move(communicator)),
      n_planes_(grid.n_planes(grid.rank)),
      n_rows_(n_planes_ * grid.plane_size() / grid.nodes_along(0)) {}

LineTransform* FourierInverse::transform_for(const Line& line) {
  const auto found = std::find_if(transforms_.begin(), transforms_.end(), [&](const auto& known) {
    Line near = known->line();
    if (std::abs(near.drift - line.drift) <=
        stale_drift * std::min(std::abs(line.drift), 1 - std::abs(line.drift)))
      near.drift = line.drift;
    return near == line;
  });
  if (found != transforms_.end())
    std::rotate(found, found + 1, transforms_.end());
  else
    transforms_.push_back(std::make_unique<LineTransform>(line));
  if (transforms_.size() > most_transforms)
    transforms_.erase(transforms_.begin());
  return transforms_.back().get();
}

void FourierInverse::forget_drifts() {
  transforms_.erase(std::remove_if(transforms_.begin(), transforms_.end(),
                                   [](const auto& known) { return known->line().drift != 0; }),
                    transforms_.end());
}

void FourierInverse::set(const MeanOperator& mean, const std::vector<double>& scales) {
  const std::size_t n = scales.size(), last = grid_.last_axis();
  std::vector<MeanOperator::Entry> entries = mean.entries;
  has_drift_ = false;
  for (std::size_t a = 0; a < grid_.dim; ++a) {
    Line line{grid_.degree, mean.quadrature, grid_.cells[a], grid_.is_periodic[a],
              std::array{mean.is_fixed[2 * a], mean.is_fixed[2 * a + 1]}};
    double& conduction = entries[0].conduction[a];
    if (const double drift = entries[0].drift[a];
        n == 1 && line.is_periodic && (a == 0 || a == last) && conduction >= 0 &&
        square(drift) > 1e-6 * std::abs(entries[0].mass) * conduction) {
      conduction += std::abs(drift);
      line.drift = drift / conduction;
      has_drift_ = true;
    }
    along_[a] = transform_for(line);
  }
  first_eigenvalues_ = along_[0]->eigenvalues();
  n_blocks_ = blocks_for(first_eigenvalues_.size());
  first_eigenvalues_.resize(n_blocks_ * float_lanes, 1);
  n_columns_ = n_blocks_ * (last == 2 ? along_[1]->n_modes() : 1);

  scales_ = scales;
  row_factors_.clear();
  std::vector<ModeSystems::Entry> scaled;
  for (auto row = entries.begin(); row != entries.end(); row += static_cast<std::ptrdiff_t>(n)) {
    double largest = 0;
    for (unsigned column = 0; column < n; ++column)
      for (const double part : {row[column].mass, row[column].conduction[0],
                                row[column].conduction[1], row[column].conduction[2]})
        largest = std::max(largest, scales[column] * std::abs(part));
    row_factors_.push_back(1 / largest);
    for (unsigned column = 0; column < n; ++column) {
      const auto shrunk = [&](double x) {
        return static_cast<float>(x * scales[column] / largest);
      };
      const std::array<double, 3>& conduction = row[column].conduction;
      scaled.push_back({shrunk(row[column].mass),
                        {shrunk(conduction[0]), last == 2 ? shrunk(conduction[1]) : 0,
                         shrunk(conduction[last])}});
    }
  }
  systems_.set(std::move(scaled), n);

  make_room(columns_, n_columns_ * n * n_planes_);
  make_room(blocks_, last == 2 ? n_blocks_ * n_rows_ : 0);
  make_room(line_, std::max((n_blocks_ + 1) * float_lanes, n * grid_.nodes_along(last)));
  make_room(modes_, n * along_[last]->n_modes());
}

/// Takes `float_lanes` rows at a time, one in each lane.
[[gnu::flatten]] void FourierInverse::transform_rows(const Vector& values, double factor,
                                                     Floats* blocks, std::size_t pitch) {
  const std::size_t length = grid_.nodes_along(0), end = n_rows_ * length;
  for (std::size_t first = 0; first < n_rows_; first += float_lanes) {
    const std::size_t count = std::min<std::size_t>(float_lanes, n_rows_ - first);
    FloatsTile tile;
    for (std::size_t x = 0; x < length; x += float_lanes) {
      const std::size_t start = first * length + x;
      // What is read past the end of a row falls past the end of the line.
      if (start + (float_lanes - 1) * length + float_lanes <= end) {
#pragma GCC unroll 16
        for (std::size_t row = 0; row < float_lanes; ++row)
          tile[row] = narrow(&values[start + row * length], factor);
      } else {
#pragma GCC unroll 16
        for (std::size_t row = 0; row < float_lanes; ++row) {
          const std::size_t at = start + row * length;
          tile[row] = row < count ? narrow(&values[at], factor, end - at) : Floats{};
        }
      }
      transpose(tile);
      copy_tile(tile.data(), &line_[x]);
    }
    along_[0]->forward(line_.data(), line_.data());
    std::fill(line_.data() + along_[0]->n_modes(), line_.data() + n_blocks_ * float_lanes,
              Floats{});
    for (std::size_t block = 0; block < n_blocks_; ++block) {
      copy_tile(&line_[block * float_lanes], tile.data());
      transpose(tile);
      copy_tile(tile.data(), blocks + block * pitch + first, count);
    }
  }
}

[[gnu::flatten]] void FourierInverse::restore_rows(const Floats* blocks, std::size_t pitch,
                                                   double factor, Vector& values) {
  const std::size_t length = grid_.nodes_along(0);
  for (std::size_t first = 0; first < n_rows_; first += float_lanes) {
    const std::size_t count = std::min<std::size_t>(float_lanes, n_rows_ - first);
    for (std::size_t block = 0; block < n_blocks_; ++block) {
      FloatsTile tile{};
      copy_tile(blocks + block * pitch + first, tile.data(), count);
      transpose(tile);
      copy_tile(tile.data(), &line_[block * float_lanes]);
    }
    along_[0]->backward(line_.data(), line_.data());
    for (std::size_t x = 0; x < length; x += float_lanes) {
      FloatsTile tile;
      copy_tile(&line_[x], tile.data());
      transpose(tile);
#pragma GCC unroll 16
      for (std::size_t row = 0; row < float_lanes; ++row)
        if (row < count)
          widen(tile[row], factor, &values[(first + row) * length + x], length - x);
    }
  }
}

void FourierInverse::to_columns(const Vector& values, double factor, std::size_t field) {
  const std::size_t pitch = scales_.size() * n_planes_;
  Floats* own = columns_.data() + field * n_planes_;
  if (grid_.dim == 2)
    return transform_rows(values, factor, own, pitch);
  transform_rows(values, factor, blocks_.data(), n_rows_);
  for (std::size_t block = 0; block < n_blocks_; ++block)
    for (std::size_t plane = 0; plane < n_planes_; ++plane)
      along_[1]->forward(&blocks_[block * n_rows_ + plane * grid_.nodes_along(1)],
                         own + block * along_[1]->n_modes() * pitch + plane, pitch);
}

void FourierInverse::from_columns(std::size_t field, double factor, Vector& values) {
  const std::size_t pitch = scales_.size() * n_planes_;
  const Floats* own = columns_.data() + field * n_planes_;
  if (grid_.dim == 2)
    return restore_rows(own, pitch, factor, values);
  for (std::size_t block = 0; block < n_blocks_; ++block)
    for (std::size_t plane = 0; plane < n_planes_; ++plane)
      along_[1]->backward(own + block * along_[1]->n_modes() * pitch + plane,
                          &blocks_[block * n_rows_ + plane * grid_.nodes_along(1)], pitch);
  restore_rows(blocks_.data(), n_rows_, factor, values);
}

/// `lines` has the whole column, [field][node].
void FourierInverse::solve_column(std::size_t column, Floats* lines) {
  LineTransform& last = *along_[grid_.last_axis()];
  const std::size_t length = last.line().n_nodes(), per_block = n_columns_ / n_blocks_;
  for (std::size_t field = 0; field < scales_.size(); ++field)
    last.forward(lines + field * length, &modes_[field * last.n_modes()]);
  systems_.solve(&first_eigenvalues_[column / per_block * float_lanes],
                 grid_.dim == 3 ? along_[1]->eigenvalues()[column % per_block].real() : 0,
                 last.eigenvalues(), has_drift_, modes_.data());
  for (std::size_t field = 0; field < scales_.size(); ++field)
    last.backward(&modes_[field * last.n_modes()], lines + field * length);
}

/// Each rank gets some columns whole, and gives them back.
void FourierInverse::solve_shared_columns() {
  const std::size_t n = scales_.size(), length = grid_.nodes_along(grid_.last_axis());
  const std::size_t first = first_column(grid_.rank), count = first_column(grid_.rank + 1) - first;
  // This rank's own part stays where it is.
  std::vector<Communicator::Piece> held, whole;
  for (int rank = 0; rank < grid_.n_ranks; ++rank) {
    const std::size_t is_other = rank != grid_.rank;
    held.push_back({first_column(rank) * n * n_planes_,
                    is_other * (first_column(rank + 1) - first_column(rank)) * n * n_planes_});
    whole.push_back(
        {count * n * grid_.first_plane(rank), is_other * count * n * grid_.n_planes(rank)});
  }
  make_room(received_, count * n * length);
  communicator_.all_to_all(sizeof(Floats), columns_.data(), held, received_.data(), whole);
  for (std::size_t k = 0; k < count; ++k) {
    const auto for_each_piece = [&](const auto& visit) {
      for (int rank = 0; rank < grid_.n_ranks; ++rank) {
        const std::size_t size = grid_.n_planes(rank);
        Floats* all = rank == grid_.rank ? columns_.data() + held[rank].first
                                         : received_.data() + whole[rank].first;
        for (std::size_t field = 0; field < n; ++field)
          visit(all + (k * n + field) * size,
                line_.data() + field * length + grid_.first_plane(rank), size);
      }
    };
    for_each_piece([](Floats* piece, Floats* line, auto size) { std::copy_n(piece, size, line); });
    solve_column(first + k, line_.data());
    for_each_piece([](Floats* piece, Floats* line, auto size) { std::copy_n(line, size, piece); });
  }
  communicator_.all_to_all(sizeof(Floats), received_.data(), whole, columns_.data(), held);
}

void FourierInverse::apply(const Vectors& residual, const std::vector<double>& largest,
                           Vectors& correction) {
  const std::size_t n = scales_.size();
  double size = 0;
  for (std::size_t field = 0; field < n; ++field)
    size = std::max(size, row_factors_[field] * largest[field]);
  size = size > 0 ? size : 1;
  for (std::size_t field = 0; field < n; ++field)
    to_columns(residual[field], row_factors_[field] / size, field);
  if (grid_.n_ranks > 1)
    solve_shared_columns();
  else
    for (std::size_t column = 0; column < n_columns_; ++column)
      solve_column(column, &columns_[column * n * n_planes_]);
  for (std::size_t field = 0; field < n; ++field)
    from_columns(field, size * scales_[field], correction[field]);
}

}  // namespace morphofem
