#include "simulation/problem.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "geometry/shape.h"
#include "input/parameter_file.h"
#include "meshing/regions_in_shape.h"
#include "model/features.h"
#include "output/probes.h"
#include "simulation/data_reach.h"

namespace morphofem {

ParameterSet default_parameters() {
  Declarations all;
  for (const Declarations& part :
       {Vocabulary::declarations(), Model::declarations(), Shape::declarations(),
        region_declarations(), DomainMap::declarations(), Growth::declarations(),
        Data::declarations(), boundary_declarations(), MeshSettings::declarations(),
        TimeSettings::declarations(), OutputSettings::declarations()})
    all.insert(all.end(), part.begin(), part.end());
  Declarations by_section;
  for (const char* section : {"Model/", "Membrane/", "Data/", "Domain/", "Growth/", "Boundary/",
                              "Mesh/", "Time/", "Output/", "Checkpoint/"})
    std::copy_if(
        all.begin(), all.end(), std::back_inserter(by_section),
        [&](const Declaration& declaration) { return starts_with(declaration.path, section); });
  return ParameterSet(by_section);
}

std::string read_parameters(ParameterSet& parameters, const Path& file,
                            const Communicator& communicator) {
  std::optional<std::string> main_file;
  read_parameter_file(parameters, file, [&](const Path& path) {
    std::string bytes;
    communicator.on_root([&] { bytes = read_file(path, parameter_file_size_limit); });
    communicator.broadcast(bytes);
    if (!main_file)
      main_file = bytes;
    return bytes;
  });
  return *main_file;
}

std::unique_ptr<Mesh> Problem::mesh_from_shape(const Communicator& communicator,
                                               bool has_map_object) {
  Shape shape(parameters, vocabulary, data.mesh, time.start, time.end);
  if (shape.dim == 1 && communicator.size() > 1)
    parameters["Domain/Shape"].fail("an interval runs on one rank: give it MPI_COMM_SELF");
  std::vector<std::string> sizes, directions;
  for (const double length : shape.size)
    sizes.push_back(exact_text(length));
  for (unsigned d = 0; d < 3; ++d)
    if (shape.periodic[d])
      directions.emplace_back(1, "XYZ"[d]);
  shape_facts = {{"Domain/Shape", shape.name},
                 {"Domain/Size", join(sizes, ", ")},
                 {"Boundary/Periodic", join(directions, ", ")}};
  if (shape.is_box()) {
    std::vector<std::string> counts;
    for (unsigned d = 0; d < shape.dim; ++d)
      counts.push_back(std::to_string(shape.divisions[d]));
    parameters.choose("Domain/Coarse cells",
                      shape_facts["Domain/Coarse cells"] = join(counts, ", "));
  }
  const bool may_move = has_map_object || drives_growth(parameters);
  std::optional<RegionsInShape> regions;
  if (!parameters["Domain/Regions"].is_empty())
    regions.emplace(parameters, vocabulary, shape);
  shape_facts["Domain/Faces at"] = shape.place_faces(
      parameters, vocabulary,
      [&] { return find_jump_planes(parameters, vocabulary, shape.size, may_move); },
      regions ? regions->planes() : Shape::Planes());
  parameters.choose("Domain/Faces at", shape_facts["Domain/Faces at"]);
  if (shape.kind == Shape::Kind::file)
    shape_facts["Domain/Mesh file"] = mesh_fact(*data.mesh);
  else
    parameters.choose("Domain/Size", shape_facts["Domain/Size"]);
  if (regions)
    mesh_of_regions = regions->fit(shape, communicator);
  if (!mesh_of_regions.empty()) {
    shape_facts.erase("Domain/Coarse cells");
    shape_facts.erase("Domain/Faces at");
    parameters.choose("Domain/Coarse cells", "auto");
    parameters.choose("Domain/Faces at", "auto");
  }
  std::unique_ptr<Mesh> made;
  try {
    made = make_mesh(shape, communicator);
  } catch (const InputError& error) {
    if (!shape.imported)
      throw;
    parameters[regions ? "Domain/Regions" : "Domain/Mesh file"].fail(error.what());
  }
  shape_facts["Domain/Regions"] = regions ? regions->fingerprint(made->domain()) : "none";
  return made;
}

Problem::Problem(ParameterSet given, const Communicator& communicator, const ModelObjects& objects,
                 std::unique_ptr<Mesh> coarse_mesh, const std::vector<std::string>& free_constants,
                 const Vocabulary::Relabelling& relabel)
    : parameters(std::move(given)),
      data(parameters, communicator),
      vocabulary(parameters, data.functions, free_constants, relabel,
                 planned_zoning(parameters, data.mesh ? data.mesh->zoning : Zoning())),
      time(parameters, vocabulary,
           coarse_mesh ? coarse_mesh->domain().dim == 1 : is_interval(parameters)),
      mesh(coarse_mesh ? std::move(coarse_mesh)
                       : mesh_from_shape(communicator, objects.map != nullptr)),
      map(parameters, vocabulary, mesh->domain(), objects.map, time.start),
      model(parameters, vocabulary, mesh->domain(), map, objects.kinetics, {time.start, time.end}),
      initial_samples(model, {time.start, time.end}),
      form(model, find_rest_levels(model, initial_samples)),
      properties(form, initial_samples),
      mesh_settings(parameters, vocabulary, model, properties),
      output(parameters, vocabulary, mesh->domain(), time) {
  if (mesh->domain().zoning.regions.empty() && !parameters["Domain/Regions"].is_empty())
    parameters["Domain/Regions"].fail("a triangulation that is given as an object cannot be cut");
  if (model.initial_values.empty())
    parameters.required("Model/Initial values");
  if (!model.exact_solution.empty() && !parameters["Model/Initial values"].is_empty())
    parameters.warnings.emplace_back(
        "the initial values come from Model/Exact solution, not from Model/Initial values");
  if (map.drops_shear(mesh->domain(), time.start, time.end)) {
    const bool is_intended = lower_case(parameters["Domain/Metric"].value) == "paper";
    (is_intended ? parameters.notes : parameters.warnings)
        .emplace_back(
            "the map is not orthogonal, so this Domain/Metric solves on another geometry than the "
            "map's; 'Metric = exact' gives the true one");
  }

  DataReach::check_times(*this);
  mesh->set_degree(mesh_settings.degree);
  Probes probes(output.probes);
  const unsigned spacedim = mesh->domain().spacedim;
  if (const std::vector<Point> outside = probes.bind(*mesh); !outside.empty())
    parameters["Output/Probes"].fail(
        "the probe " + point_text(outside.front(), spacedim) +
        " lies outside the domain; probes are in reference coordinates");
  for (std::size_t k = 0; k < probes.size() && data.mesh; ++k)
    if (probes.distances()[k] > 1e-6 * mesh->domain().extent())
      parameters.notes.push_back("the probe " + point_text(output.probes[k], spacedim) +
                                 " is moved by " + rounded_text(probes.distances()[k], 3) +
                                 " onto the mesh");
}

}  // namespace morphofem
