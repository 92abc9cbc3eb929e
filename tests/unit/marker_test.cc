#include "adaptivity/marker.h"

#include <gtest/gtest.h>

#include "problems.h"

namespace morphofem {
namespace {

/// The marks of 256 cells, for loads by the cells' order: at the start, or within some surveys
/// after a refinement.
std::optional<std::vector<Mark>> marks_for(const std::function<Load(std::size_t)>& load,
                                           Settings settings = {}, unsigned n_surveys = 0) {
  settings.insert(
      {{"Mesh/Initial refinement", "4"}, {"Mesh/Degree", "1"}, {"Mesh/Minimum refinement", "0"}});
  Problem problem(test_parameters(settings), Communicator(MPI_COMM_SELF));
  problem.mesh->set_degree(1);
  problem.mesh->refine_while([](const CellKey& key) { return key.level < 4; });
  Demands demands;
  demands.reset(problem.mesh->cells().size());
  for (std::size_t cell = 0; cell < demands.loads.size(); ++cell)
    demands.add(cell, 0, load(cell));
  Marker marker(problem.mesh_settings, *problem.mesh, 1);
  if (n_surveys == 0)
    return marker.mark(nullptr, demands, true);
  marker.state.steps_since_refinement = 0;
  std::optional<std::vector<Mark>> marks;
  for (unsigned k = 0; k < n_surveys && !marks; ++k)
    marks = marker.mark(nullptr, demands, true);
  return marks;
}

long count_of(Mark mark, const std::optional<std::vector<Mark>>& marks) {
  return marks ? std::count(marks->begin(), marks->end(), mark) : 0;
}

TEST(Marker, RefinesWhatIsNearTheBoundOnlyAlongWithWhatIsPastIt) {
  EXPECT_FALSE(marks_for([](std::size_t) { return Load{0.9, 4}; }));
  const auto marks = marks_for([](std::size_t cell) {
    return Load{cell == 0 ? 2 : cell < 8 ? 0.9 : 0.1, 4};
  });
  EXPECT_EQ(count_of(Mark::refine, marks), 8);
}

TEST(Marker, CoarsensOnlyIfManyCellsGo) {
  const auto with_idle = [](std::size_t n) {
    return marks_for([=](std::size_t cell) { return Load{0, cell < n ? 0. : 4}; });
  };
  EXPECT_FALSE(with_idle(32));
  EXPECT_EQ(count_of(Mark::coarsen, with_idle(130)), 128);
}

TEST(Marker, AfterARefinementWaitsUntilSpareCellsHaveCostARemeshing) {
  const auto half_idle = [](std::size_t cell) { return Load{0, cell < 128 ? 0. : 4}; };
  // 96 cells would go and 160 stay, so that 25 steps cost as much as 15 on the new mesh.
  EXPECT_FALSE(marks_for(half_idle, {}, 4));
  EXPECT_EQ(count_of(Mark::coarsen, marks_for(half_idle, {}, 5)), 128);
}

TEST(Marker, SpendsItsBudgetOnTheWorstCells) {
  const auto marks = marks_for(
      [](std::size_t cell) {
        return Load{2. + static_cast<double>(cell), 1e3};
      },
      {{"Mesh/Maximum unknowns", "400"}});
  ASSERT_TRUE(marks);
  EXPECT_GT(count_of(Mark::refine, marks), 10);
  EXPECT_LT(count_of(Mark::refine, marks), 30);
  EXPECT_EQ(marks.value_or(std::vector<Mark>(1)).back(), Mark::refine);
}

}  // namespace
}  // namespace morphofem
