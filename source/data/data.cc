#include "data/data.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "data/fingerprint.h"
#include "data/image.h"
#include "data/mesh_field.h"
#include "data/mesh_loading.h"
#include "data/table.h"
#include "data/table_cells.h"
#include "formula/tokens.h"
#include "import/snapshot_cells.h"
#include "input/encoding.h"

namespace morphofem {
namespace {

constexpr std::size_t image_size_limit = std::size_t{1} << 30;

/// Has all ranks parse what one has read, and blames a fault on the parameter.
void load(const Parameter& parameter, const Path& path, std::size_t size_limit,
          const Communicator& communicator, const std::function<void(const std::string&)>& parse) {
  try {
    std::string bytes;
    communicator.on_root([&] { bytes = read_file(path, size_limit); });
    communicator.broadcast(bytes);
    communicator.collectively([&] { parse(bytes); });
  } catch (const Error& error) {
    parameter.fail(error.what());
  }
}

/// 'name: what', between separators that are not in quotes. `what` is empty without the colon.
std::vector<std::pair<std::string, std::string>> entries_in(const Parameter& parameter,
                                                            std::string_view separators) {
  std::vector<std::string> items = {""};
  bool is_quoted = false;
  for (const char c : parameter.value) {
    is_quoted = is_quoted != (c == '"');
    if (!is_quoted && separators.find(c) != std::string_view::npos)
      items.emplace_back();
    else
      items.back() += c;
  }
  std::vector<std::pair<std::string, std::string>> entries;
  for (const std::string& item : items)
    if (const std::size_t colon = std::min(item.find(':'), item.size()); !trim(item).empty())
      entries.emplace_back(trim(plain_typography(item.substr(0, colon))),
                           without_quotes(trim(item.substr(std::min(colon + 1, item.size())))));
  return entries;
}

/// What is not plain from the file: its labels, and the extent of a stack.
std::string image_note(const std::string& name, const Pixels& pixels,
                       const std::vector<double>& extent) {
  std::vector<std::string> facts;
  if (const auto [least, greatest] =
          std::minmax_element(pixels.values.begin(), pixels.values.end());
      pixels.are_labels)
    facts.push_back("is read as labels, from " + exact_text(*least) + " to " +
                    exact_text(*greatest));
  else if (!pixels.scale.empty())
    facts.push_back("has " + pixels.scale + ", which go from " + rounded_text(*least) + " to " +
                    rounded_text(*greatest));
  if (pixels.depth > 1)
    facts.push_back(
        join({"is a stack of ", std::to_string(pixels.width), " by ", std::to_string(pixels.height),
              " by ", std::to_string(pixels.depth), " voxels, with ", name, "_width, ", name,
              "_height and ", name, "_depth ", point_text({extent[0], extent[1], extent[2]}, 3),
              pixels.unit.empty() ? "" : " in " + in_quotes(pixels.unit)},
             ""));
  return facts.empty() ? "" : "the image " + name + " " + join(facts, ", and ");
}

void load_image(ParameterSet& parameters, std::string_view bytes, NamedData& named, Data& data) {
  // The files of release 1.1.0 have no regions and no stacks, and all their images are brightness.
  Pixels pixels =
      read_image(bytes, named.path == "Data/Labels"               ? ImageReading::labels
                        : parameters["Domain/Regions"].is_empty() ? ImageReading::brightness
                                                                  : ImageReading::either);
  named.n_arguments = pixels.depth > 1 ? 3 : 2;
  for (unsigned d = 0; d < named.n_arguments; ++d)
    named.extent.push_back(pixels.spacing[d] * static_cast<double>(std::array{
                                                   pixels.width, pixels.height, pixels.depth}[d]));
  if (const std::string note = image_note(named.name, pixels, named.extent); !note.empty())
    parameters.notes.push_back(note);
  data.fingerprints[named.name] = fingerprint_of(pixels.values);
  named.function = std::make_shared<Image>(std::move(pixels));
  data.functions.push_back(named);
}

void load_table(ParameterSet& parameters, std::string_view bytes, NamedData& named, Data& data) {
  TableReading reading = read_table(bytes, named.name);
  if (!reading.remark.empty())
    (reading.is_doubtful ? parameters.warnings : parameters.notes)
        .push_back("the table " + named.name + " is " + reading.remark +
                   (reading.is_doubtful ? "; unless that is meant, delete the other columns" : ""));
  data.fingerprints[named.name] = fingerprint_of(reading.rows);
  named.function = std::make_shared<Table>(std::move(reading.rows));
  data.functions.push_back(named);
  if (reading.as_listed.empty())
    return;
  data.fingerprints[named.name] += " " + fingerprint_of(reading.as_listed);
  named.function = std::make_shared<Table>(std::move(reading.as_listed));
  named.is_for_other_arguments = true;
  data.functions.push_back(named);
}

void load_functions(ParameterSet& parameters, const std::string& entry_path,
                    const Communicator& communicator, Data& data) {
  const Parameter& parameter = parameters[entry_path];
  const bool are_tables = entry_path == "Data/Tables";
  std::vector<std::string> resolved;
  for (const auto& entry : entries_in(parameter, ";")) {
    const std::string& name = entry.first;
    if (entry.second.empty())
      parameter.fail(in_quotes(name) + " is not of the form 'name: file'; put ';' between several");
    const Path path = parameter.directory / entry.second;
    NamedData named = {parameter.declaration.path, name, path.string(), nullptr, 1};
    load(parameter, path, are_tables ? table_size_limit : image_size_limit, communicator,
         [&](const std::string& bytes) {
           try {
             if (are_tables)
               load_table(parameters, bytes, named, data);
             else
               load_image(parameters, bytes, named, data);
           } catch (const InputError& error) {
             throw InputError(path.string() + ": " + error.what());
           }
         });
    resolved.push_back(join(
        {name, ": \"", std::filesystem::absolute(path).lexically_normal().string(), "\""}, ""));
  }
  parameters.choose(parameter.declaration.path, join(resolved, "; "));
}

void load_mesh_fields(ParameterSet& parameters, Data& data) {
  const Parameter& parameter = parameters["Data/Mesh fields"];
  for (const auto& [name, given] : entries_in(parameter, ",;")) {
    if (!data.mesh)
      parameter.fail("these are arrays of a mesh file, and need 'Shape = file'");
    const std::string& array = given.empty() ? name : given;
    const CoarseMesh& mesh = *data.mesh;
    std::vector<std::string> known;
    for (const auto& entry : arrays_of(mesh))
      known.push_back(entry.first);
    if (!std::count(known.begin(), known.end(), array))
      parameter.fail("the mesh file has no array " + in_quotes(array) +
                     " of one number for each point or cell" +
                     (known.empty() ? "" : ", but " + in_quotes(join(known, ", "))) +
                     suggestion(array, known));
    const std::vector<double>& values = *arrays_of(mesh).at(array);
    if (mesh.snapshot ? !mesh.snapshot->is_whole_or_empty(values)
                      : !std::all_of(values.begin(), values.end(),
                                     [](double value) { return std::isfinite(value); }))
      parameter.fail("the array " + in_quotes(array) +
                     " lacks a finite value somewhere in the domain");
    if (std::any_of(values.begin(), values.end(), [](double value) { return std::isnan(value); }))
      parameters.notes.push_back("the array " + in_quotes(array) +
                                 " is 0 where its species did not live");
    if (mesh.array_doubts.count(array))
      parameters.warnings.push_back("the array " + in_quotes(array) + " " +
                                    mesh.array_doubts.at(array));
    data.fingerprints[name] = fingerprint_of(values);
    data.functions.push_back({parameter.declaration.path, name, array,
                              make_mesh_field(data.mesh, array), 0, mesh.spacedim == 2});
  }
}

}  // namespace

Declarations Data::declarations() {
  return {{"Data/Tables", "",
           "Functions of one argument, such as 'length: growth.csv; dose: dose.csv': smooth curves "
           "with no overshoot through two columns: the first two, unless the header names the time "
           "or the function."},
          {"Data/Images", "",
           "Functions of two arguments, such as 'stain: embryo.png': the brightness from 0 to 1 of "
           "a PNG, JPEG or TIFF image on the unit square, with its top at 1. A stack of TIFF pages "
           "has three arguments. In a stack, or with Domain/Regions, an image that is plainly "
           "labels is read as those."},
          {"Data/Labels", "",
           "Images whose whole numbers are kept, with no interpolation, such as 'cell: "
           "segmented.tif'."},
          {"Data/Mesh fields", "",
           "Point or cell arrays of the mesh file, such as 'thickness', or 'region: Material Id' "
           "to give one another name."}};
}

Data::Data(ParameterSet& parameters, const Communicator& communicator) {
  if (lower_case(parameters["Domain/Shape"].value) == "file")
    mesh = load_mesh(parameters, communicator, mesh_files_fingerprint);
  for (const char* path : {"Data/Tables", "Data/Images", "Data/Labels"})
    load_functions(parameters, path, communicator, *this);
  load_mesh_fields(parameters, *this);
}

}  // namespace morphofem
