#include "output/vtu.h"

#include <array>
#include <cstdint>

#include "base/text.h"

namespace morphofem {
namespace {

std::string attribute(const std::string& name, const std::string& value) {
  return " " + name + "=\"" + value + "\"";
}

std::string array_attributes(const std::string& type, const std::string& name,
                             unsigned n_components = 1) {
  return attribute("type", type) + (name.empty() ? "" : attribute("Name", name)) +
         (n_components > 1 ? attribute("NumberOfComponents", std::to_string(n_components)) : "");
}

std::string opening(const std::string& type) {
  return "<?xml version=\"1.0\"?>\n<VTKFile" + attribute("type", type) +
         R"( version="0.1" compressor="vtkZLibDataCompressor" byte_order="LittleEndian">)" + "\n";
}

/// ParaView reads the first name, and VisIt the second.
std::string time_data(double time) {
  std::string text = "<FieldData>\n";
  for (const char* name : {"TimeValue", "TIME"})
    text += join({"<DataArray", array_attributes("Float64", name),
                  R"( NumberOfTuples="1" format="ascii">)", exact_text(time), "</DataArray>\n"},
                 "");
  return text + "</FieldData>\n";
}

/// The corners of the degree^dim small cells of each of some grids, in VTK's order.
std::vector<std::uint32_t> connectivity(unsigned dim, unsigned degree, std::size_t n_points) {
  constexpr std::array<unsigned, 8> vtk_order = {0, 1, 3, 2, 4, 5, 7, 6};
  const unsigned n_corners = 1U << dim, per_grid = integer_power(degree + 1, dim);
  std::vector<std::uint32_t> one(std::size_t{integer_power(degree, dim)} * n_corners);
  for (unsigned k = 0; k < one.size(); ++k)
    for (unsigned d = 0; d < dim; ++d)
      one[k] += (k / n_corners / integer_power(degree, d) % degree +
                 (vtk_order[k % n_corners] >> d & 1)) *
                integer_power(degree + 1, d);
  std::vector<std::uint32_t> all(n_points / per_grid * one.size());
  std::uint32_t* out = all.data();
  for (std::uint32_t first = 0; first < n_points; first += per_grid)
    for (const std::uint32_t corner : one)
      *out++ = first + corner;
  return all;
}

}  // namespace

std::string VtuPiece::to_vtu(ArrayEncoder& encoder) const {
  const std::vector<std::uint32_t> corners = connectivity(dim, degree, points.size() / 3);
  std::vector<std::uint32_t> offsets(corners.size() >> dim);
  for (std::uint32_t cell = 0; cell < offsets.size(); ++cell)
    offsets[cell] = (cell + 1) << dim;
  constexpr std::array<std::uint8_t, 3> line_quadrilateral_hexahedron = {3, 9, 12};

  std::string text = opening("UnstructuredGrid") + "<UnstructuredGrid>\n" + time_data(time) +
                     "<Piece" + attribute("NumberOfPoints", std::to_string(points.size() / 3)) +
                     attribute("NumberOfCells", std::to_string(offsets.size())) + ">\n<Points>\n";
  const auto add = [&](const std::string& attributes, const auto& values) {
    text += "<DataArray" + attributes + " format=\"binary\">\n";
    encoder.append(
        {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])}, text);
    text += "\n</DataArray>\n";
  };
  add(array_attributes("Float32", "", 3), points);
  text += "</Points>\n<Cells>\n";
  add(array_attributes("Int32", "connectivity"), corners);
  add(array_attributes("Int32", "offsets"), offsets);
  add(array_attributes("UInt8", "types"),
      std::vector(offsets.size(), line_quadrilateral_hexahedron[dim - 1]));
  text += "</Cells>\n<PointData>\n";
  for (const Array& array : arrays)
    add(array_attributes("Float32", array.name, array.n_components), array.values);
  text += "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  return text;
}

std::string VtuPiece::to_pvtu(const std::vector<std::string>& files) const {
  std::string text = opening("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n" +
                     time_data(time) + "<PPointData>\n";
  for (const Array& array : arrays)
    text += "<PDataArray" + array_attributes("Float32", array.name, array.n_components) + "/>\n";
  text += "</PPointData>\n<PPoints>\n<PDataArray" + array_attributes("Float32", "", 3) +
          "/>\n</PPoints>\n";
  for (const std::string& file : files)
    text += "<Piece" + attribute("Source", file) + "/>\n";
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}

}  // namespace morphofem
