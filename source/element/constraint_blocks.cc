#include "element/constraint_blocks.h"

#include <algorithm>
#include <map>

namespace morphofem {
namespace {

struct SharedMasters {
  std::vector<std::uint32_t> masters;
  std::vector<std::uint32_t> nodes;
  std::vector<double> weights;  ///< [node][master]
};

/// In the order in which they first appear.
std::vector<SharedMasters> group_by_masters(std::vector<ConstraintTerm> terms) {
  std::vector<SharedMasters> groups;
  std::map<std::vector<std::uint32_t>, std::size_t> places;
  std::vector<std::uint32_t> masters;
  for (auto first = terms.begin(), last = first; first != terms.end(); first = last) {
    last = std::find_if(first, terms.end(), [&](const ConstraintTerm& term) {
      return term.constrained != first->constrained;
    });
    std::sort(first, last, [](const auto& a, const auto& b) {
      return std::pair(a.master, a.weight) < std::pair(b.master, b.weight);
    });
    masters.clear();
    for (auto term = first; term != last; ++term)
      masters.push_back(term->master);
    const std::size_t place = places.try_emplace(masters, groups.size()).first->second;
    if (place == groups.size())
      groups.push_back({masters, {}, {}});
    groups[place].nodes.push_back(first->constrained);
    for (auto term = first; term != last; ++term)
      groups[place].weights.push_back(term->weight);
  }
  return groups;
}

}  // namespace

ConstraintBlocks::ConstraintBlocks(const std::vector<ConstraintTerm>& terms) {
  std::map<std::pair<std::size_t, std::vector<double>>, Block> known;
  for (const SharedMasters& group : group_by_masters(terms)) {
    const std::uint32_t n_masters = group.masters.size(), n_nodes = group.nodes.size();
    const auto [entry, is_new] = known.try_emplace({n_masters, group.weights});
    Block& block = entry->second;
    if (is_new) {
      const std::uint32_t to_nodes = matrices_.size();
      const std::uint32_t to_masters = to_nodes + batches_for(n_nodes) * n_masters;
      block = {n_masters, n_nodes, to_nodes, to_masters};
      matrices_.resize(to_masters + batches_for(n_masters) * n_nodes, 0.);
      for (std::size_t node = 0; node < n_nodes; ++node)
        for (std::size_t master = 0; master < n_masters; ++master)
          scalars(&matrices_[to_nodes])[slot_of(node, master, n_masters)] =
              scalars(&matrices_[to_masters])[slot_of(master, node, n_nodes)] =
                  group.weights[node * n_masters + master];
    }
    blocks_.push_back(block);
    indices_.insert(indices_.end(), group.masters.begin(), group.masters.end());
    indices_.insert(indices_.end(), group.nodes.begin(), group.nodes.end());
  }
}

void ConstraintBlocks::distribute(double* values) const {
  const std::uint32_t* masters = indices_.data();
  for (const Block& block : blocks_) {
    const std::uint32_t* nodes = masters + block.n_masters;
    const Simd* weights = &matrices_[block.to_nodes];
    // In differences, a constant stays exactly constant.
    const double base = values[masters[0]];
    for (unsigned first = 0; first < block.n_nodes; first += lanes, weights += block.n_masters) {
      Simd sum = 0.;
      for (unsigned k = 1; k < block.n_masters; ++k)
        sum += weights[k] * (values[masters[k]] - base);
      sum += base;
      for (unsigned lane = 0; lane < std::min(lanes, block.n_nodes - first); ++lane)
        values[nodes[first + lane]] = scalars(&sum)[lane];
    }
    masters = nodes + block.n_nodes;
  }
}

void ConstraintBlocks::condense(double* sums) const {
  const std::uint32_t* masters = indices_.data();
  for (const Block& block : blocks_) {
    const std::uint32_t* nodes = masters + block.n_masters;
    const Simd* weights = &matrices_[block.to_masters];
    for (unsigned first = 0; first < block.n_masters; first += lanes, weights += block.n_nodes) {
      Simd sum = 0.;
      for (unsigned k = 0; k < block.n_nodes; ++k)
        sum += weights[k] * sums[nodes[k]];
      for (unsigned lane = 0; lane < std::min(lanes, block.n_masters - first); ++lane)
        sums[masters[first + lane]] += scalars(&sum)[lane];
    }
    masters = nodes + block.n_nodes;
  }
}

}  // namespace morphofem
