// The text and binary formats of libMeshb, which Medit, Mmg, TetGen, CGAL and FreeFEM write.
#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "import/readers.h"
#include "import/scanner.h"

namespace morphofem {
namespace {

struct MeditCells {
  const char* keyword;
  unsigned code;  ///< in a binary file
  ElementShape shape;
  unsigned n_nodes;
};

constexpr std::array<MeditCells, 13> medit_cells = {
    {{"edges", 5, ElementShape::line, 2},
     {"triangles", 6, ElementShape::triangle, 3},
     {"quadrilaterals", 7, ElementShape::quadrilateral, 4},
     {"quadrangles", 7, ElementShape::quadrilateral, 4},
     {"tetrahedra", 8, ElementShape::tetrahedron, 4},
     {"prisms", 9, ElementShape::wedge, 6},
     {"pentahedra", 9, ElementShape::wedge, 6},
     {"hexahedra", 10, ElementShape::hexahedron, 8},
     {"pyramids", 49, ElementShape::pyramid, 5},
     {"edgesp2", 25, ElementShape::line, 3},
     {"trianglesp2", 24, ElementShape::triangle, 6},
     {"quadrilateralsq2", 27, ElementShape::quadrilateral, 9},
     {"tetrahedrap2", 30, ElementShape::tetrahedron, 10}}};

/// Whether a section only tells a mesher what to keep, or where the mesh came from.
bool is_for_meshers(const std::string& keyword) {
  return starts_with_one_of(
      keyword,
      "corners ridges required normal tangent subdomain geometry identifier vertexon edgeon "
      "verticeson edgeson angleofcorner boundingbox meshsupportofvertices");
}

/// The same by its code.
bool is_for_meshers(std::size_t code) {
  return (code >= 13 && code <= 23) || (code >= 39 && code <= 43) || code == 50 || code == 59 ||
         code == 60 || code == 61;
}

class MeditReader {
 public:
  ElementList read_text(std::string_view bytes) {
    const std::string text = without_comments(bytes);
    Scanner file(text);
    if (lower_case(file.word()) != "meshversionformatted")
      throw InputError("this is no Medit mesh: it does not begin with MeshVersionFormatted");
    file.text_number();
    while (!file.is_at_end() && lower_case(file.peek()) != "end") {
      const std::string_view word = file.word();
      const std::string keyword = lower_case(word);
      const auto* cells = std::find_if(medit_cells.begin(), medit_cells.end(),
                                       [&](const auto& kind) { return keyword == kind.keyword; });
      if (keyword == "dimension")
        read_dimension(file);
      else if (keyword == "vertices")
        read_vertices(file);
      else if (cells != medit_cells.end())
        read_cells(file, *cells);
      else if (is_for_meshers(keyword))
        skip_section(file);
      else
        throw InputError("the section " + in_quotes(word) + " is not read");
    }
    return std::move(elements_);
  }

  ElementList read_binary(std::string_view bytes) {
    using namespace std::string_view_literals;
    if (!starts_with(bytes, "\1\0\0\0"sv) && !starts_with(bytes, "\0\0\0\1"sv))
      throw InputError("this is no binary Medit mesh");
    const auto encoding =
        bytes[0] == 1 ? Scanner::Encoding::little_endian : Scanner::Encoding::big_endian;
    Scanner file(bytes, encoding);
    const std::size_t version = file.indices(2, int32_type)[1];
    if (version < 1 || version > 4)
      throw InputError("version " + std::to_string(version) + " of the format is not read");
    real_.size = version == 1 ? 4 : 8;
    integer_.size = version == 4 ? 8 : 4;
    for (std::size_t code = 0; !file.rest().empty() && (code = file.index(int32_type)) != 54;) {
      const std::size_t next = file.index(version < 3 ? int32_type : uint64_type);
      const auto* cells = std::find_if(medit_cells.begin(), medit_cells.end(),
                                       [&](const auto& kind) { return code == kind.code; });
      if (code == 3)
        read_dimension(file);
      else if (code == 4)
        read_vertices(file);
      else if (cells != medit_cells.end())
        read_cells(file, *cells);
      else if (is_for_meshers(code) && next >= bytes.size() - file.rest().size())
        file = Scanner(bytes.substr(std::min(next, bytes.size())), encoding);
      else
        throw InputError("the section with the code " + std::to_string(code) + " is not read");
    }
    return std::move(elements_);
  }

 private:
  void read_dimension(Scanner& file) {
    dim_ = file.index(int32_type);
    if (dim_ != 2 && dim_ != 3)
      throw InputError("the dimension must be 2 or 3");
  }

  void read_vertices(Scanner& file) {
    if (dim_ == 0)
      refuse_as_damaged("its vertices come before its dimension");
    for (std::size_t left = file.count(integer_); left > 0; --left) {
      Point& point = elements_.points.emplace_back();
      for (unsigned d = 0; d < dim_; ++d)
        point[d] = file.number(real_);
      file.number(integer_);
    }
  }

  void read_cells(Scanner& file, const MeditCells& kind) {
    const ElementType type = *element_type(kind.shape, kind.n_nodes);
    std::vector<double>& references = elements_.cell_arrays["reference"];
    for (std::size_t left = file.count(integer_); left > 0; --left) {
      std::vector<std::size_t> nodes = file.indices(kind.n_nodes, integer_);
      for (std::size_t& node : nodes)
        --node;
      references.push_back(file.number(integer_));
      elements_.add(type, nodes, Scanner::to_index(std::abs(references.back())),
                    references.size() - 1);
    }
  }

  static void skip_section(Scanner& file) {
    while (!file.is_at_end() && !std::isalpha(static_cast<unsigned char>(file.peek()[0])))
      file.peek()[0] == '"' ? (file.skip_past("\""), file.skip_past("\"")) : void(file.word());
  }

  ElementList elements_;
  std::size_t dim_ = 0;
  NumberType real_ = double_type;
  NumberType integer_ = int32_type;
};

}  // namespace

ElementList read_medit(std::string_view bytes) {
  return MeditReader().read_text(bytes);
}

ElementList read_binary_medit(std::string_view bytes) {
  return MeditReader().read_binary(bytes);
}

}  // namespace morphofem
