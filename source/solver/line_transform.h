#pragma once

#include "solver/fft.h"
#include "solver/line_waves.h"

namespace morphofem {

/// A line of equal cells.
struct Line {
  unsigned degree;
  Quadrature quadrature;
  unsigned n_cells;
  bool is_periodic;
  std::array<bool, 2> is_fixed;  ///< the value at each end
  /// A periodic line may have a drift. Its conduction is what that leaves of 1.
  double drift = 0;

  unsigned n_nodes() const { return degree * n_cells + !is_periodic; }
  bool operator==(const Line& other) const {
    return degree == other.degree && quadrature == other.quadrature && n_cells == other.n_cells &&
           is_periodic == other.is_periodic && is_fixed == other.is_fixed && drift == other.drift;
  }
};

/// Goes from the loads on a line to the amplitudes of its eigenvectors, and from those to values,
/// for one line in each lane. With a division by (s + eigenvalue) in between, that solves
/// (s mass + stiffness) u = load.
///
/// A Fourier transform runs from cell to cell for each of a cell's nodes, and a small matrix for
/// each frequency then mixes the nodes. A closed line goes on as its mirror image, of which every
/// other cell is taken (Makhoul, 1980).
class LineTransform {
 public:
  explicit LineTransform(const Line& line);

  const Line& line() const { return line_; }
  /// A few more than the nodes. On a periodic line, each even mode and the next are the real and
  /// the imaginary part of one amplitude, and have the same eigenvalue.
  std::size_t n_modes() const { return eigenvalues_.size(); }
  const std::vector<std::complex<float>>& eigenvalues() const { return eigenvalues_; }

  /// The modes lie `stride` apart, and may take the place of the nodes.
  void forward(const Floats* loads, Floats* modes, std::size_t stride = 1);
  void backward(const Floats* modes, Floats* values, std::size_t stride = 1);

 private:
  /// Where an item of the Fourier transform comes from.
  struct Source {
    std::uint32_t node;
    float share;  ///< of the load
    float sign;
  };

  void add_periodic_block(double angle, const Matrix1D& stiffness, const Matrix1D& mass);
  void add_closed_block(unsigned block, const Matrix1D& stiffness, const Matrix1D& mass);
  void add_mode(std::complex<double> eigenvalue, const LineWave::Values& from_loads,
                const LineWave::Values& to_values);
  void find_sources();
  void turn(float direction);
  /// The frequency that is the negative of a block's.
  std::size_t partner(std::size_t block) const {
    return block == 0 && !has_unlike_ends_ ? 0 : line_.n_cells - block - has_unlike_ends_;
  }
  template <unsigned degree, unsigned width>
  void gather(const Floats* loads);
  template <unsigned degree, unsigned width>
  void scatter(Floats* values);
  template <unsigned degree, unsigned width>
  void mix_forward(Floats* modes, std::size_t stride);
  template <unsigned degree, unsigned width>
  void mix_backward(const Floats* modes, std::size_t stride);

  Line line_;
  /// Then its waves have half a period more.
  bool has_unlike_ends_;
  unsigned width_;  ///< the nodes of a cell that are transformed
  Fft fft_;
  std::vector<Source> sources_;
  std::vector<std::complex<float>> turns_;
  std::vector<std::complex<float>> eigenvalues_;
  /// [mode][node of a cell][cosine, sine]
  std::vector<float> from_loads_, to_values_;
};

}  // namespace morphofem
