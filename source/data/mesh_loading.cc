#include "data/mesh_loading.h"

#include <morphofem/exceptions.h>

#include <algorithm>

#include "base/text.h"
#include "data/fingerprint.h"
#include "import/mesh_file.h"

namespace morphofem {
namespace {

/// Whether the parameters speak of a third reference coordinate.
bool uses_third_coordinate(const ParameterSet& parameters) {
  const std::vector<std::string> probes = split(parameters["Output/Probes"].value, ";");
  bool found = !probes.empty() && split(probes[0], ",").size() == 3;
  const bool has_map = !parameters["Domain/Map"].is_empty();
  for (const Parameter& parameter : parameters.all()) {
    std::string words = parameter.names_files() ? "" : parameter.value;
    std::replace_if(
        words.begin(), words.end(), [](unsigned char c) { return !std::isalnum(c) && c != '_'; },
        ' ');
    for (const std::string& word : split(words, " "))
      found = found || word == "Z" || (word == "z" && !has_map);
  }
  return found;
}

/// The mesh that a checkpoint has, if an earlier release made another of the same file.
CoarseMesh read_for_checkpoint(const std::string& fact, ImportOptions options,
                               const std::function<CoarseMesh(const ImportOptions&)>& parse) {
  using Release = ImportOptions::Release;
  std::map<Release, std::uint64_t> cells;
  for (const Release release : {Release::this_one, Release::second, Release::first}) {
    options.release = release;
    try {
      if (fact.empty())
        break;
      CoarseMesh mesh = parse(options);
      cells[release] = mesh.fingerprint();
      if (mesh_fact(mesh) != fact)
        continue;
      if (release != Release::this_one && cells[Release::second] != cells[Release::this_one])
        mesh.warnings.emplace_back(
            "the checkpoint has the mesh as an earlier release read it, with walls at any hanging "
            "nodes and with Abaqus's nodes unmoved; start anew to have it as it is read now");
      return mesh;
    } catch (const InputError&) {
      continue;
    }
  }
  // A checkpoint of another mesh will say so.
  options.release = Release::this_one;
  return parse(options);
}

/// Gives all ranks the files of the first.
void share_files(std::map<Path, std::string>& files, const Communicator& communicator) {
  auto next = files.begin();
  for (auto left = static_cast<std::size_t>(communicator.max(static_cast<double>(files.size())));
       left > 0; --left) {
    std::string name = communicator.is_root() ? (next++)->first.string() : "";
    communicator.broadcast(name);
    communicator.broadcast(files[name]);
  }
}

/// A piece or an included file, which only the first rank has read so far.
struct FileNotShared : std::exception {};

}  // namespace

std::shared_ptr<const CoarseMesh> load_mesh(ParameterSet& parameters,
                                            const Communicator& communicator,
                                            std::string& fingerprint) {
  const Parameter& file = parameters.required("Domain/Mesh file");
  ImportOptions options = {!uses_third_coordinate(parameters),
                           !parameters["Growth/Normal velocity"].is_empty()};
  options.may_flatten = options.may_flatten && !options.turns_outwards;
  const Parameter triangles = parameters.settled("Domain/Long triangles");
  options.splits_long_triangles = triangles.is_automatic()
                                      ? !parameters.sets_a_level()
                                      : triangles.choice({"keep", "split"}) == 1;
  parameters.choose("Domain/Long triangles", options.splits_long_triangles ? "split" : "keep");
  CoarseMesh mesh;
  try {
    // The first rank finds pieces and includes by parsing. Only for those do the others parse
    // again.
    std::map<Path, std::string> files;
    bool has_all_files = false, is_parsed = false;
    const auto read = [&](const Path& path) -> const std::string& {
      if (files.count(path))
        return files.at(path);
      if (communicator.is_root())
        return files.emplace(path, read_file(path, mesh_file_size_limit)).first->second;
      if (has_all_files)
        throw InputError("cannot read " + path.string());
      throw FileNotShared();
    };
    const auto parse = [&] {
      try {
        mesh = read_for_checkpoint(file.inherited, options, [&](const ImportOptions& how) {
          return parse_mesh_file(file.path(), read(file.path()), how, read);
        });
        return true;
      } catch (const FileNotShared&) {
        return false;
      }
    };
    communicator.on_root([&] { read(file.path()); });
    do {
      share_files(files, communicator);
      communicator.collectively([&] { is_parsed = is_parsed || parse(); });
      has_all_files = true;
    } while (communicator.any(!is_parsed));
    for (const auto& entry : files)
      fingerprint += fingerprint_of(entry.second) + " ";
  } catch (const Error& error) {
    file.fail(error.what());
  }
  parameters.notes.insert(parameters.notes.end(), mesh.notes.begin(), mesh.notes.end());
  parameters.warnings.insert(parameters.warnings.end(), mesh.warnings.begin(), mesh.warnings.end());
  parameters.choose("Domain/Mesh file",
                    std::filesystem::absolute(file.path()).lexically_normal().string());
  return std::make_shared<CoarseMesh>(std::move(mesh));
}

std::string mesh_fact(const CoarseMesh& mesh) {
  // Where further names divide the side 0, the ids are not those of earlier releases.
  return "a mesh with the fingerprint " + std::to_string(mesh.fingerprint()) +
         (mesh.sides.count("0") ? " and named sides" : "");
}

}  // namespace morphofem
