#include "simulation/summaries.h"

#include <iomanip>
#include <sstream>

#include "base/file.h"
#include "base/text.h"

namespace morphofem {

std::string opening_summary(const Problem& problem) {
  const ReferenceDomain& domain = problem.mesh->domain();
  const MeshSettings& mesh = problem.mesh_settings;
  const TimeSettings& time = problem.time;
  std::vector<std::string> sides;
  for (const unsigned id : domain.boundary_ids)
    sides.push_back(std::to_string(id));
  std::vector<std::string> regions;
  for (const Region& region : domain.zoning.regions)
    if (problem.model.keeps_regions())
      regions.push_back(region.name);
  std::ostringstream text;
  text << "  Species: " << join(problem.model.species, ", ")
       << "\n  Domain:  " << problem.shape_facts.at("Domain/Shape") << " in "
       << problem.map.position().size() << "D, " << counted(domain.n_coarse_cells, "coarse cell")
       << (problem.data.mesh ? " in " + counted(problem.data.mesh->n_pieces, "piece") : "") << ", "
       << (sides.empty() ? "no boundary" : "boundary ids " + join(sides, ", "))
       << (regions.empty() ? "" : "\n  Regions: " + join(regions, ", ")) << "\n  Mesh:    degree "
       << mesh.degree << ", level " << mesh.initial_refinement;
  if (mesh.is_adaptive) {
    text << ", adaptive from " << mesh.minimum_refinement << " to " << mesh.maximum_refinement;
    if (mesh.value_tolerance > 0)
      text << ", value tolerance " << mesh.value_tolerance;
    if (mesh.tolerance > 0)
      text << ", tolerance " << mesh.tolerance;
    if (mesh.relative_tolerance > 0)
      text << ", relative tolerance " << mesh.relative_tolerance;
  } else {
    text << ", fixed";
  }
  text << "\n  Time:    " << exact_text(time.start);
  if (time.is_empty)
    return text.str();
  text << " to " << exact_text(time.end) << ", " << problem.parameters["Time/Scheme"].chosen
       << ", ";
  if (time.highest_order > time.order && mesh.allows_grid)
    text << "up to order " << time.highest_order << " on a grid, ";
  if (time.is_adaptive())
    text << "adaptive steps with tolerance " << time.tolerance;
  else
    text << "fixed steps of " << time.step;
  return text.str();
}

std::string closing_summary(const Profile& profile, double seconds,
                            const Communicator& communicator) {
  std::ostringstream text;
  text << std::fixed << "\n";
  const auto row = [&](const std::string& name, double share) {
    text << "  " << std::left << std::setw(18) << name << std::right << std::setprecision(3)
         << std::setw(11) << share << " s" << std::setprecision(0) << std::setw(6)
         << 100 * share / seconds << "%\n";
  };
  double rest = seconds;
  for (std::size_t i = 0; i < activity_names.size(); ++i) {
    row(activity_names[i], profile.seconds[i]);
    rest -= profile.seconds[i];
  }
  row("other", rest);
  row("total", seconds);
  if (profile.accepted_steps == 0)
    return text.str();

  const auto steps = static_cast<double>(profile.accepted_steps);
  const Traffic& traffic = communicator.traffic();
  text << "\n  " << profile.accepted_steps << " steps, " << profile.rejected_steps << " rejected, "
       << profile.remeshings << " remeshings, " << std::setprecision(2)
       << static_cast<double>(profile.iterations) / static_cast<double>(profile.solves)
       << " iterations a solve\n  " << std::setprecision(0) << profile.unknown_steps / steps
       << " unknowns on average, " << 1e9 * seconds / profile.unknown_steps
       << " ns for each unknown and step";
  if (profile.grid_steps > 0)
    text << ", " << 100 * profile.grid_steps / profile.accepted_steps << "% of the steps on a grid";
  // getrusage() would give the peak of the program that has started this one, if that is higher.
  text << "\n  On the first rank: " << number_in_file("/proc/self/status", "VmHWM:", 0) / 1024
       << " MiB at the peak";
  if (communicator.size() > 1)
    text << "; in a step " << static_cast<double>(traffic.collectives) / steps << " collectives, "
         << static_cast<double>(traffic.exchanges) / steps << " exchanges, "
         << static_cast<double>(traffic.bytes_sent) / steps << " bytes sent";
  text << "\n";
  return text.str();
}

}  // namespace morphofem
