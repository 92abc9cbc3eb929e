#pragma once

#include <morphofem/model_objects.h>

#include "adaptivity/mesh_settings.h"
#include "base/profile.h"
#include "data/data.h"
#include "mesh/mesh.h"
#include "model/properties.h"
#include "output/output_settings.h"
#include "stepping/time_settings.h"

namespace morphofem {

/// Every parameter, at its default.
ParameterSet default_parameters();

/// Reads on one rank and tells the others. Returns the main file's bytes. Collective.
std::string read_parameters(ParameterSet& parameters, const Path& file,
                            const Communicator& communicator);

/// All that the parameters say, checked, with the coarse mesh. Throws an InputError. Collective.
struct Problem {
  /// A `coarse_mesh` takes the place of the parameters' shape.
  Problem(ParameterSet given, const Communicator& communicator, const ModelObjects& objects = {},
          std::unique_ptr<Mesh> coarse_mesh = nullptr,
          const std::vector<std::string>& free_constants = {},
          const Vocabulary::Relabelling& relabel = {});

  Stopwatch age;
  ParameterSet parameters;
  Data data;
  Vocabulary vocabulary;
  TimeSettings time;
  /// The shape's name, size and periodic sides, by the parameter that sets each.
  std::map<std::string, std::string> shape_facts;
  /// The cells that were made to fit Domain/Regions, as a checkpoint keeps them. May be empty.
  std::string mesh_of_regions;
  std::unique_ptr<Mesh> mesh;
  DomainMap map;
  Model model;
  InitialSamples initial_samples;
  WeakForm form;
  Properties properties;
  MeshSettings mesh_settings;
  OutputSettings output;

 private:
  std::unique_ptr<Mesh> mesh_from_shape(const Communicator& communicator, bool has_map_object);
};

}  // namespace morphofem
