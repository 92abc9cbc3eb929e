#include "output/vtu.h"

#include <deal.II/base/data_out_base.h>

#include <sstream>

#include "base/point.h"

namespace morphofem {
namespace {

namespace Output = dealii::DataOutBase;
namespace Components = dealii::DataComponentInterpretation;

struct Layout {
  explicit Layout(const VtuPiece& piece)
      : names(piece.names),
        vectors({{0, 2, piece.names[0], Components::component_is_part_of_vector}}) {
    names.insert(names.begin(), 2, piece.names[0]);
    flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
    flags.compression_level = Output::CompressionLevel::best_speed;
#else
    flags.compression_level = Output::VtkFlags::best_speed;
#endif
  }

  std::vector<std::string> names;
  std::vector<std::tuple<unsigned, unsigned, std::string, Components::DataComponentInterpretation>>
      vectors;
  Output::VtkFlags flags;
};

template <int dim>
std::string write_piece(const VtuPiece& piece) {
  const unsigned n_points = integer_power(piece.degree + 1, dim);
  const std::size_t length = piece.n_rows() * n_points;
  std::vector<Output::Patch<dim, 3>> patches(piece.values.size() / length);
  for (std::size_t cell = 0; cell < patches.size(); ++cell) {
    Output::Patch<dim, 3>& patch = patches[cell];
    patch.reference_cell = dealii::ReferenceCells::get_hypercube<dim>();
    patch.n_subdivisions = piece.degree;
    patch.points_are_available = true;
    patch.data.reinit(piece.n_rows(), n_points, true);
    patch.data.fill(&piece.values[cell * length]);
  }
  const Layout layout(piece);
  std::ostringstream text;
  Output::write_vtu(patches, layout.names, layout.vectors, layout.flags, text);
  return text.str();
}

}  // namespace

std::string VtuPiece::to_vtu() const {
  if (dim == 1)
    return write_piece<1>(*this);
  return dim == 2 ? write_piece<2>(*this) : write_piece<3>(*this);
}

std::string VtuPiece::to_pvtu(const std::vector<std::string>& files) const {
  const Layout layout(*this);
  std::ostringstream text;
  Output::write_pvtu_record(text, files, layout.names, layout.vectors, layout.flags);
  return text.str();
}

}  // namespace morphofem
