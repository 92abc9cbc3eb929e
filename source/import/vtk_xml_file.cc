#define BOOST_BIND_GLOBAL_PLACEHOLDERS
#include <morphofem/exceptions.h>
#include <zlib.h>

#include <boost/property_tree/xml_parser.hpp>
#include <sstream>

#include "base/text.h"
#include "import/readers.h"
#include "import/scanner.h"
#include "import/vtk_grid.h"

namespace morphofem {
namespace {

using Tree = boost::property_tree::ptree;

std::string attribute(const Tree& node, const std::string& name, const std::string& absent = "") {
  return node.get("<xmlattr>." + name, absent);
}

/// Takes bytes from the front of raw or base64 data, whose parts may each be padded.
class ByteSource {
 public:
  ByteSource(std::string_view data, bool is_raw) : data_(data), is_raw_(is_raw) {}

  std::string take(std::size_t count) {
    if (count > data_.size() + 2)
      throw InputError("the file is cut short");
    std::string bytes;
    static const std::array<int, 256> digits = [] {
      std::array<int, 256> table{};
      table.fill(-1);
      int value = 0;
      for (const unsigned char c :
           std::string_view("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"))
        table[c] = value++;
      return table;
    }();
    for (; bytes.size() < count; data_.remove_prefix(1)) {
      if (data_.empty())
        throw InputError("the file is cut short");
      const int digit = digits[static_cast<unsigned char>(data_[0])];
      if (is_raw_) {
        bytes += data_[0];
      } else if (data_[0] == '=') {
        n_bits_ = 0;
      } else if (digit >= 0) {
        bits_ = bits_ << 6 | digit;
        if ((n_bits_ += 6) >= 8)
          bytes += static_cast<char>(bits_ >> (n_bits_ -= 8));
      }
    }
    return bytes;
  }

 private:
  std::string_view data_;
  bool is_raw_;
  unsigned bits_ = 0;
  unsigned n_bits_ = 0;
};

class XmlVtkReader {
 public:
  explicit XmlVtkReader(std::string_view bytes) {
    // Appended data are no XML.
    const std::size_t start = bytes.find("<AppendedData");
    std::string markup(bytes.substr(0, start));
    if (start != std::string_view::npos) {
      Scanner tail(bytes.substr(start));
      tail.skip_past("_");
      appended_ = tail.rest();
      is_raw_ = bytes.substr(start, bytes.size() - start - appended_.size()).find("raw") !=
                std::string_view::npos;
      markup += "</VTKFile>";
    }
    // The parser would follow any depth on the stack.
    long depth = 0;
    for (std::size_t k = 0; (k = markup.find('<', k) + 1) > 0;)
      if ((depth += markup[k] == '/'
                        ? -1
                        : markup[std::min(markup.find('>', k), markup.size()) - 1] != '/') > 200)
        refuse_as_damaged("its elements are nested deeper than the limit of 200");
    std::istringstream stream(markup);
    boost::property_tree::read_xml(stream, tree_);
  }

  ElementList read() {
    const Tree& file = tree_.get_child("VTKFile");
    const std::string kind = attribute(file, "type"), compressor = attribute(file, "compressor");
    if (kind != "UnstructuredGrid" && kind != "PolyData")
      throw InputError("a dataset of the kind " + in_quotes(kind) +
                       " is not read: save it as an unstructured grid");
    is_compressed_ = !compressor.empty();
    if (is_compressed_ && compressor != "vtkZLibDataCompressor")
      throw InputError("only zlib's compression is read: save the file with that, or with none");
    encoding_ = attribute(file, "byte_order") == "BigEndian" ? Scanner::Encoding::big_endian
                                                             : Scanner::Encoding::little_endian;
    header_type_ = NumberType::named(attribute(file, "header_type", "UInt32"));
    ElementList elements;
    for (const auto& [name, piece] : file.get_child(kind))
      if (name == "Piece")
        read_piece(piece).append_to(elements);
    return elements;
  }

 private:
  VtkGrid read_piece(const Tree& piece) const {
    VtkGrid grid;
    grid.coordinates = values(piece.get_child("Points.DataArray"));
    grid.point_arrays = arrays(piece, "PointData");
    grid.cell_arrays = arrays(piece, "CellData");
    NamedArrays cells = arrays(piece, "Cells");
    grid.add_cells(cells["offsets"], cells["connectivity"]);
    grid.types = cells["types"];
    for (const char* list : {"Verts", "Lines", "Polys", "Strips"})
      if (cells = arrays(piece, list); !cells.empty())
        grid.add_list(lower_case(list), cells["offsets"], cells["connectivity"]);
    return grid;
  }

  NamedArrays arrays(const Tree& piece, const std::string& section) const {
    NamedArrays result;
    if (const auto found = piece.get_child_optional(section))
      for (const auto& [name, array] : *found)
        if (name == "DataArray" && attribute(array, "type") != "String" &&
            attribute(array, "type") != "Bit")
          result[attribute(array, "Name")] = values(array);
    return result;
  }

  std::vector<double> values(const Tree& array) const {
    const std::string format = attribute(array, "format");
    const NumberType type = NumberType::named(attribute(array, "type"));
    if (format == "ascii") {
      std::vector<double> result;
      for (Scanner text(array.data()); !text.is_at_end();)
        result.push_back(text.text_number());
      return result;
    }
    const std::string offset = attribute(array, "offset", "0");
    const std::string bytes = unpack(
        format != "appended"
            ? ByteSource(array.data(), false)
            : ByteSource(appended_.substr(std::min(Scanner::to_index(Scanner(offset).text_number()),
                                                   appended_.size())),
                         is_raw_));
    return Scanner(bytes, encoding_).numbers(bytes.size() / type.size, type);
  }

  std::string unpack(ByteSource source) const {
    const auto header = [&](std::size_t count) {
      const std::string bytes = source.take(count * header_type_.size);
      return Scanner(bytes, encoding_).indices(count, header_type_);
    };
    if (!is_compressed_)
      return source.take(header(1)[0]);
    // The number of blocks, and the size of one.
    const std::vector<std::size_t> sizes = header(3);
    std::string bytes;
    for (const std::size_t packed_size : header(sizes[0])) {
      const std::string packed = source.take(packed_size);
      // Deflate packs 1032 to 1 at best.
      uLongf size = std::min(sizes[1], 1032 * packed.size());
      const std::size_t before = bytes.size();
      if (before + size > std::size_t{1} << 30)
        throw InputError("an array is larger than the limit of 1 GiB");
      bytes.resize(before + size);
      if (uncompress(reinterpret_cast<Bytef*>(&bytes[before]), &size,
                     reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK)
        refuse_as_damaged("an array cannot be unpacked");
      bytes.resize(before + size);
    }
    return bytes;
  }

  Tree tree_;
  std::string_view appended_;
  bool is_raw_ = false;
  bool is_compressed_ = false;
  Scanner::Encoding encoding_{};
  NumberType header_type_{};
};

}  // namespace

ElementList read_xml_vtk(std::string_view bytes) {
  try {
    return XmlVtkReader(bytes).read();
  } catch (const boost::property_tree::ptree_error& error) {
    throw InputError("the file is cut short, or no XML file of VTK: " + in_quotes(error.what()));
  }
}

}  // namespace morphofem
