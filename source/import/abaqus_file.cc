// An Abaqus model, from its parts and instances.
#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "import/abaqus_part.h"

namespace morphofem {
namespace {

class AssemblyReader {
 public:
  AssemblyReader(ElementList& elements, bool is_as_released)
      : elements_(elements), is_as_released_(is_as_released) {}

  AbaqusPart read(std::vector<AbaqusBlock> blocks) {
    for (AbaqusBlock& block : blocks)
      try {
        read_block(block);
        block = {};
      } catch (const InputError& error) {
        throw InputError("in " + in_quotes(block.as_typed) + ", " + error.what());
      }
    if (instance_)
      throw InputError("the file is cut short: an instance has no end");
    if (model_.instances.empty())
      for (const auto& [name, part] : parts_)
        model_.take(part, name);
    if (!passed_.empty())
      elements_.notes.push_back("in the mesh file, what is not about the mesh is passed over: " +
                                join({passed_.begin(), passed_.end()}, ", "));
    return std::move(model_);
  }

 private:
  void read_block(AbaqusBlock& block) {
    const std::string& keyword = block.keyword;
    if (is_as_released_) {
      block.options.erase("system");
      if (is_among(keyword, "system elgen elcopy nmap imperfection"))
        return;
    }
    if (is_among(keyword,
                 "nmap import imperfection parametershapevariation symmetricmodelgeneration "
                 "include adjust"))
      throw InputError(
          "this keyword changes the mesh, and is not read: have Abaqus write the mesh out in full");
    if (keyword == "part")
      current_ = &parts_[lower_case(block.option("name"))];
    else if (keyword == "instance")
      begin_instance(block);
    else if (keyword == "endinstance" && instance_)
      end_instance();
    else if (keyword == "endpart")
      current_ = &model_;
    else if (is_among(keyword, "tie mpc equation"))
      read_constraint(block);
    else if (!current_->read(block) &&
             !is_among(keyword, "heading preprint assembly endassembly") &&
             !starts_with(keyword, "end"))
      passed_.insert(in_quotes(block.as_typed));
    if (lower_case(block.option("system")) == "s" && is_among(keyword, "node ngen") &&
        warned_.insert("s").second)
      elements_.warnings.emplace_back(
          "the mesh file's spherical nodes are read as radius, longitude and latitude; check the "
          "shape");
    if (keyword == "element")
      check_type(block.option("type"));
  }

  void begin_instance(const AbaqusBlock& block) {
    block.allow({"name", "part"});
    const auto part = parts_.find(lower_case(block.option("part")));
    if (part == parts_.end())
      throw InputError("there is no part " + in_quotes(block.option("part")));
    placement_ = block;
    current_ = &instance_.emplace(part->second);
  }

  /// It is moved first, and then turned.
  void end_instance() {
    const AbaqusLine shift = placement_.line(0), turn = placement_.line(1);
    if (shift.size() > 3)
      throw InputError("a line with the translation must come before the rotation");
    const Point offset = shift.point(0), from = turn.point(0), to = turn.point(3);
    for (auto& entry : instance_->nodes)
      if (!is_as_released_)
        entry.second = turned_about(entry.second + offset, from, to, turn.number(6));
    model_.take(*instance_, placement_.option("name"));
    instance_.reset();
    current_ = &model_;
  }

  void read_constraint(const AbaqusBlock& block) {
    bool is_tie = block.keyword == "tie", is_other = block.keyword == "equation";
    for (const std::string& text :
         block.keyword == "mpc" ? block.lines : std::vector<std::string>()) {
      // The others that are known hold hanging nodes, which are joined anyway.
      const std::string kind = lower_case(AbaqusLine(text).text(0));
      is_tie = is_tie || kind == "tie" || kind == "pin";
      is_other =
          is_other ||
          !std::set<std::string>{"", "tie", "pin", "linear", "quadratic", "bilinear", "c"}.count(
              kind);
    }
    if (is_other && warned_.insert(block.keyword).second)
      elements_.warnings.push_back("the mesh file's " + in_quotes(block.as_typed) +
                                   " joins no nodes here, so periodic sides would be walls");
    if (!is_tie || is_as_released_ || elements_.repeats != ElementList::Repeats::nowhere)
      return;
    elements_.repeats = ElementList::Repeats::between_pieces;
    elements_.notes.emplace_back(
        "the mesh file has ties, so its parts are joined wherever they touch");
  }

  void check_type(const std::string& type) {
    const std::string name = lower_case(type);
    if (!abaqus_type(type, 2))
      passed_.insert(in_quotes(type));
    // meshio calls every quadrilateral CAX4P.
    else if (name.find("ax") != std::string::npos && warned_.insert("ax").second)
      (name == "cax4p" ? elements_.notes : elements_.warnings)
          .push_back("the mesh file's elements " + in_quotes(type) +
                     " are read as flat, and not as a body of revolution");
  }

  ElementList& elements_;
  bool is_as_released_;
  AbaqusPart model_;
  std::map<std::string, AbaqusPart> parts_;
  std::optional<AbaqusPart> instance_;
  AbaqusBlock placement_;
  AbaqusPart* current_ = &model_;
  std::set<std::string> passed_;
  std::set<std::string> warned_;
};

}  // namespace

ElementList read_abaqus(std::string_view bytes, const FileSource& source, bool is_as_released) {
  ElementList elements;
  const AbaqusPart model =
      AssemblyReader(elements, is_as_released).read(read_abaqus_deck(bytes, source));
  list_abaqus_model(model, !is_as_released, elements);
  return elements;
}

}  // namespace morphofem
