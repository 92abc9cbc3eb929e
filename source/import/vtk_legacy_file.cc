#include <morphofem/exceptions.h>

#include "base/text.h"
#include "import/readers.h"
#include "import/scanner.h"
#include "import/vtk_grid.h"

namespace morphofem {
namespace {

class LegacyVtkReader {
 public:
  explicit LegacyVtkReader(std::string_view bytes) : file_(bytes) {}

  ElementList read() {
    if (!starts_with(lower_case(file_.line()), "# vtk datafile"))
      throw InputError("this is no legacy VTK file: it does not begin with '# vtk DataFile'");
    file_.line();
    if (lower_case(file_.word()) == "binary")
      file_.encoding = Scanner::Encoding::big_endian;
    while (!file_.is_at_end())
      read_section(lower_case(file_.word()));
    ElementList elements;
    grid_.append_to(elements);
    return elements;
  }

 private:
  void read_section(const std::string& keyword) {
    static const std::map<std::string, std::string> lists = {{"vertices", "verts"},
                                                             {"lines", "lines"},
                                                             {"polygons", "polys"},
                                                             {"triangle_strips", "strips"},
                                                             {"cells", ""}};
    if (keyword == "dataset") {
      if (const std::string kind = lower_case(file_.word());
          kind != "polydata" && kind != "unstructured_grid")
        throw InputError("a dataset of the kind " + in_quotes(kind) +
                         " is not read: save it as an unstructured grid, which ParaView's Append "
                         "Datasets makes");
    } else if (keyword == "points") {
      grid_.coordinates = typed_values(3 * file_.text_count());
    } else if (lists.count(keyword)) {
      read_cells(lists.at(keyword));
    } else if (keyword == "cell_types") {
      grid_.types = values(file_.text_count(), int32_type);
    } else if (keyword == "point_data" || keyword == "cell_data") {
      arrays_ = keyword == "point_data" ? &grid_.point_arrays : &grid_.cell_arrays;
      n_rows_ = file_.text_count();
    } else {
      read_attribute(keyword);
    }
  }

  /// They begin on the next line.
  std::vector<double> values(std::size_t count, NumberType type) {
    if (file_.encoding != Scanner::Encoding::text)
      file_.line();
    return file_.numbers(count, type);
  }

  std::vector<double> typed_values(std::size_t count) {
    return values(count, NumberType::named(file_.word()));
  }

  void read_cells(const std::string& list) {
    const std::size_t count = file_.text_count(), size = file_.text_count();
    std::vector<double> ends, nodes;
    if (file_.peek() == "OFFSETS") {
      file_.word();
      ends = typed_values(count);
      ends.erase(ends.begin(), ends.begin() + !ends.empty());
      file_.skip_past("CONNECTIVITY");
      nodes = typed_values(size);
    } else {
      values(0, int32_type);
      while (ends.size() < count) {
        for (std::size_t left = file_.count(int32_type); left > 0; --left)
          nodes.push_back(file_.number(int32_type));
        ends.push_back(static_cast<double>(nodes.size()));
      }
    }
    list.empty() ? grid_.add_cells(ends, nodes) : grid_.add_list(list, ends, nodes);
  }

  void keep(std::string name, std::vector<double> array) {
    for (std::size_t place = 0; (place = name.find("%20")) != std::string::npos;)
      name.replace(place, 3, " ");
    if (arrays_)
      (*arrays_)[name] = std::move(array);
  }

  /// Passes over what it does not know.
  void read_attribute(const std::string& keyword) {
    if (keyword == "scalars") {
      const std::string name(file_.word());
      const NumberType type = NumberType::named(file_.word());
      Scanner rest(file_.line());
      const std::size_t width = rest.is_at_end() ? 1 : Scanner::to_index(rest.text_number());
      if (lower_case(file_.peek()) == "lookup_table") {
        file_.word();
        file_.line();
      }
      keep(name, file_.numbers(n_rows_ * width, type));
    } else if (keyword == "vectors" || keyword == "normals" || keyword == "tensors") {
      file_.word();
      typed_values(n_rows_ * (keyword == "tensors" ? 9 : 3));
    } else if (keyword == "field") {
      file_.word();
      for (std::size_t left = file_.text_count(); left > 0; --left)
        if (!read_field())
          return;
    }
  }

  /// False for one that is not of numbers.
  bool read_field() {
    if (file_.peek() == "METADATA") {
      file_.word();
      file_.line();
      while (!file_.line().empty()) {
      }
    }
    const std::string name(file_.word());
    const std::size_t width = file_.text_count(), length = file_.text_count();
    if (file_.peek() == "string" || file_.peek() == "bit")
      return false;
    keep(name, typed_values(width * length));
    return true;
  }

  Scanner file_;
  VtkGrid grid_;
  NamedArrays* arrays_ = nullptr;
  std::size_t n_rows_ = 0;
};

}  // namespace

ElementList read_legacy_vtk(std::string_view bytes) {
  return LegacyVtkReader(bytes).read();
}

}  // namespace morphofem
