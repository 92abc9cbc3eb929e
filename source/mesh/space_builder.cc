#include "mesh/space_builder.h"

#include <algorithm>
#include <stdexcept>
#include <unordered_set>

namespace morphofem {
namespace {

/// Replaces the lines of other ranks' nodes by what their owners say, along whole chains.
void fetch_lines(const std::vector<GlobalIndex>& cell_nodes, const Ownership& ownership,
                 ConstraintLines& lines) {
  for (auto line = lines.begin(); line != lines.end();)
    line = ownership.owns(line->first) ? std::next(line) : lines.erase(line);
  std::unordered_set<GlobalIndex> asked;
  std::vector<GlobalIndex> questions;
  const auto ask = [&](GlobalIndex node) {
    if (!ownership.owns(node) && asked.insert(node).second)
      questions.push_back(node);
  };
  for (const GlobalIndex node : cell_nodes)
    ask(node);
  for (const auto& line : lines)
    for (const auto& term : line.second)
      ask(term.first);
  while (ownership.communicator().any(!questions.empty())) {
    Ownership::Messages answers;
    for (const auto& [rank, nodes] : ownership.deliver(ownership.by_owner(questions)))
      for (const double node : nodes)
        if (const auto line = lines.find(static_cast<GlobalIndex>(node)); line != lines.end())
          for (const auto& [master, weight] : line->second)
            answers[rank].insert(answers[rank].end(), {node, static_cast<double>(master), weight});
    questions.clear();
    for (const auto& [rank, terms] : ownership.deliver(answers))
      for (std::size_t i = 0; i < terms.size(); i += 3) {
        const auto master = static_cast<GlobalIndex>(terms[i + 1]);
        lines[static_cast<GlobalIndex>(terms[i])].emplace_back(master, terms[i + 2]);
        ask(master);
      }
  }
}

/// Sorts each line's masters as their owners' cells meet them. From 9.6 on deal.II sorts them by
/// its own numbers, which depend on how the mesh came about, and so differ in a resumed run.
void order_masters(const std::vector<GlobalIndex>& cell_nodes, const Ownership& ownership,
                   ConstraintLines& lines) {
  std::vector<GlobalIndex> own_places(ownership.size(), ~GlobalIndex{0});
  GlobalIndex next = ownership.first();
  for (const GlobalIndex node : cell_nodes)
    if (ownership.owns(node) && own_places[node - ownership.first()] > next)
      own_places[node - ownership.first()] = next++;
  std::unordered_map<GlobalIndex, GlobalIndex> other_places;
  if (ownership.communicator().size() > 1) {
    std::vector<GlobalIndex> questions;
    for (const auto& line : lines)
      for (const auto& term : line.second)
        if (!ownership.owns(term.first) && other_places.emplace(term.first, 0).second)
          questions.push_back(term.first);
    Ownership::Messages answers;
    for (const auto& [rank, nodes] : ownership.deliver(ownership.by_owner(questions)))
      for (const double node : nodes) {
        const GlobalIndex place = own_places[static_cast<GlobalIndex>(node) - ownership.first()];
        answers[rank].insert(answers[rank].end(), {node, static_cast<double>(place)});
      }
    for (const auto& [rank, pairs] : ownership.deliver(answers))
      for (std::size_t i = 0; i < pairs.size(); i += 2)
        other_places[static_cast<GlobalIndex>(pairs[i])] = static_cast<GlobalIndex>(pairs[i + 1]);
  }
  const auto place_of = [&](GlobalIndex node) {
    return ownership.owns(node) ? own_places[node - ownership.first()] : other_places[node];
  };
  for (auto& line : lines)
    std::sort(line.second.begin(), line.second.end(),
              [&](const auto& a, const auto& b) { return place_of(a.first) < place_of(b.first); });
}

/// Counts owned, ghost and constrained nodes apart, and joins the three ranges in the end.
class Numbering {
 public:
  Numbering(const Ownership& ownership, const ConstraintLines& lines)
      : ownership_(ownership), lines_(lines), owned_(ownership.size(), unseen) {
    for (const auto& line : lines)
      if (ownership.owns(line.first))
        owned_[line.first - ownership.first()] = unseen_with_line;
  }

  std::uint32_t visit(GlobalIndex node) {
    const bool is_owned = ownership_.owns(node);
    std::uint32_t& code = is_owned ? owned_[node - ownership_.first()]
                                   : others_.emplace(node, unseen_with_line).first->second;
    if (code < unseen_with_line)
      return code;
    if (code == unseen)
      return code = n_owned++;
    const auto line = lines_.find(node);
    if (line == lines_.end()) {
      ghosts.push_back(node);
      return code = ghost_bit | (ghosts.size() - 1);
    }
    code = constrained_bit | n_constrained++;
    expand(code, line->second, 1, 0);
    return code;
  }

  std::uint32_t position(std::uint32_t code) const {
    if (code & constrained_bit)
      return n_owned + ghosts.size() + (code ^ constrained_bit);
    return code & ghost_bit ? n_owned + (code ^ ghost_bit) : code;
  }

  std::uint32_t n_owned = 0;
  std::uint32_t n_constrained = 0;
  std::vector<GlobalIndex> ghosts;
  std::vector<Space::Term> terms;

 private:
  static constexpr std::uint32_t unseen = ~0U;
  static constexpr std::uint32_t unseen_with_line = unseen - 1;
  static constexpr std::uint32_t constrained_bit = 1U << 31;
  static constexpr std::uint32_t ghost_bit = 1U << 30;

  void expand(std::uint32_t code, const ConstraintLine& line, double factor, unsigned depth) {
    if (depth > 32)
      throw std::logic_error("the constraints form a cycle");
    for (const auto& [master, weight] : line)
      if (const auto next = lines_.find(master); next != lines_.end())
        expand(code, next->second, factor * weight, depth + 1);
      else
        terms.push_back({code, visit(master), factor * weight});
  }

  const Ownership& ownership_;
  const ConstraintLines& lines_;
  std::vector<std::uint32_t> owned_;
  std::unordered_map<GlobalIndex, std::uint32_t> others_;
};

}  // namespace

Space build_space(unsigned degree, unsigned nodes_per_cell,
                  const std::vector<GlobalIndex>& cell_nodes, const Ownership& ownership,
                  ConstraintLines lines, bool trust_owners_only) {
  const Communicator& communicator = ownership.communicator();
  if (trust_owners_only && communicator.size() > 1)
    fetch_lines(cell_nodes, ownership, lines);
  if (communicator.any(!lines.empty()))
    order_masters(cell_nodes, ownership, lines);

  Space space;
  space.degree = degree;
  space.nodes = NodeIndices(cell_nodes.size() / nodes_per_cell, nodes_per_cell);
  Numbering numbering(ownership, lines);
  for (std::size_t cell = 0; cell < space.nodes.n_cells; ++cell)
    for (unsigned node = 0; node < nodes_per_cell; ++node)
      space.nodes.set(cell, node, numbering.visit(cell_nodes[cell * nodes_per_cell + node]));
  for (std::uint32_t& index : space.nodes.indices)
    index = numbering.position(index);
  space.constraints = std::move(numbering.terms);
  for (Space::Term& term : space.constraints) {
    term.constrained = numbering.position(term.constrained);
    term.master = numbering.position(term.master);
  }
  space.constraint_blocks = ConstraintBlocks(space.constraints);
  space.n_owned = numbering.n_owned;
  space.n_free = space.n_owned + numbering.ghosts.size();
  space.size = space.n_free + numbering.n_constrained;
  space.exchange =
      ownership.make_exchange(numbering.ghosts, [&](GlobalIndex node, auto& positions) {
        positions.push_back(numbering.position(numbering.visit(node)));
        if (positions.back() >= space.n_free)
          throw std::logic_error("two ranks disagree on whether a node is constrained");
      });
  std::array<double, 2> counts = {static_cast<double>(ownership.size()),
                                  static_cast<double>(space.n_owned)};
  communicator.sum(counts.data(), counts.size());
  space.n_global_nodes = static_cast<std::uint64_t>(counts[0]);
  space.n_global_free = static_cast<std::uint64_t>(counts[1]);
  return space;
}

}  // namespace morphofem
