#include "geometry/domain_map.h"

#include <morphofem/exceptions.h>

#include "base/text.h"
#include "formula/derivative.h"
#include "formula/point_program.h"

namespace morphofem {
namespace {

/// Those of the directions that lie in a face.
template <typename Entry>
std::vector<Entry> along(std::vector<Entry> entries, unsigned face) {
  if (face != whole_cell)
    entries.erase(entries.begin() + face / 2);
  return entries;
}

/// The cell in a corner that opens has a straight angle there, and its errors take that a little
/// further. The sine of the angle counts as at least the first, and fails below minus the second.
constexpr double flattest_corner = 1e-3, widest_corner = 0.2;

constexpr std::array<const char*, 4> driving_entries = {"Growth/Rate", "Growth/Velocity",
                                                        "Growth/Normal velocity", "Growth/Tension"};

/// A velocity that is given inside too leaves every corner one, unless it folds the domain there.
bool may_open_corners(const ParameterSet& parameters, const Vocabulary& vocabulary) {
  const Parameter& velocity = parameters["Growth/Velocity"];
  for (const std::string& text : split(velocity.value, ";"))
    if (const Expression formula = vocabulary.formula(velocity, text);
        vocabulary.uses_shape(formula) || vocabulary.uses_membrane_species(formula))
      return true;
  return std::any_of(driving_entries.begin(), driving_entries.end(), [&](const char* path) {
    return &parameters[path] != &velocity && !parameters[path].is_empty();
  });
}

}  // namespace

bool drives_growth(const ParameterSet& parameters) {
  return std::any_of(driving_entries.begin(), driving_entries.end(),
                     [&](const char* path) { return !parameters[path].is_empty(); });
}

Declarations DomainMap::declarations() {
  return {
      {"Domain/Map", "",
       "The physical position as formulas of X, Y, Z and t, one for each coordinate. More "
       "coordinates than the shape has make a surface or a curve. Empty: the domain is fixed."},
      {"Domain/Metric", "exact",
       "exact; orthogonal, which drops the metric's off-diagonal entries, and warns if they are "
       "not 0; or paper, which drops them on purpose, as the paper does."}};
}

DomainMap::DomainMap(const ParameterSet& parameters, const Vocabulary& vocabulary,
                     const ReferenceDomain& domain, const std::shared_ptr<const Map>& object,
                     double start_time)
    : vocabulary_(vocabulary),
      dim_(domain.dim),
      is_object_(object != nullptr),
      has_boundary_(!domain.boundary_ids.empty()),
      reference_(vocabulary.reference().begin(), vocabulary.reference().begin() + domain.spacedim),
      labels_(reference_),
      orientation_(vocabulary.graph().free_constant(1)),
      object_slopes_(domain.spacedim) {
  const Parameter& map = parameters["Domain/Map"];
  if (object && !map.is_empty())
    map.fail("the map is also given as a C++ object");
  if (object)
    call_object(object);
  else
    read_formulas(map);
  const Parameter& metric = parameters["Domain/Metric"];
  is_orthogonal_ = metric.choice({"exact", "orthogonal", "paper"}) > 0;
  if (is_orthogonal_ && domain.dim != domain.spacedim)
    metric.fail("'orthogonal' needs a flat reference domain");
  make_metric(domain, make_cell_variables(domain.cartesian), start_time);
  is_mirrored_ = is_flat() && value_at(determinant(jacobian_), domain.inside, start_time) < 0;
  if (!object)
    measure_extent(domain, start_time);
  else
    initial_extent_ = domain.extent();
  for (const char* path : driving_entries) {
    if (parameters[path].is_empty() || is_driven())
      continue;
    if (object)
      parameters[path].fail("the map is also given as a C++ object");
    if (is_orthogonal_)
      metric.fail(std::string("'orthogonal' cannot be combined with ") + path);
    for (const Expression component : position_)
      if (component.dependence() & on_time)
        map.fail(std::string("with ") + path + ", the map is the initial shape, and cannot use t");
    add_position_fields(
        domain, start_time,
        is_flat() && dim_ > 1 && !domain.is_round() && may_open_corners(parameters, vocabulary));
    add_labels(domain, lower_case(parameters["Growth/Mode"].value) != "apical");
  }
}

void DomainMap::measure_extent(const ReferenceDomain& domain, double start_time) {
  constexpr unsigned n_samples = 200;
  PointProgram program(position_, reference_);
  std::vector<Interval> ranges(position_.size(), empty_interval);
  for (unsigned k = 0; k < n_samples; ++k) {
    const Point point = domain.sample(k);
    const std::vector<double>& x =
        program(start_time, {point.data(), point.data() + reference_.size()});
    for (std::size_t i = 0; i < x.size(); ++i)
      if (std::isfinite(x[i]))
        ranges[i].include(x[i]);
  }
  for (const Interval& range : ranges)
    initial_extent_ = std::max(initial_extent_, range.width());
}

/// Labels are carried with some error, which must not take them out of a box if they `are_bounded`.
void DomainMap::add_labels(const ReferenceDomain& domain, bool are_bounded) {
  Graph& graph = vocabulary_.graph();
  for (unsigned i = 0; i < reference_.size(); ++i) {
    Expressions& own = label_offsets_.emplace_back();
    while (own.size() <= dim_)
      own.push_back(graph.variable(on_species | on_point));
    Expression& label = labels_[i] = reference_[i] + own[0];
    const Expression size = graph.constant(domain.upper[i]);
    if (domain.periodic_ids.count(2 * i))
      label = label - size * call(Operation::floor, label / size);
    else if (domain.is_box() && are_bounded)
      label = call(Operation::minimum, call(Operation::maximum, label, 0. * size), size);
  }
}

void DomainMap::add_position_fields(const ReferenceDomain& domain, double start_time,
                                    bool has_opening_corners) {
  constexpr unsigned n_samples = 20;
  constexpr double closed_within = 1e-12;
  Graph& graph = vocabulary_.graph();
  const Expression initial_measure = measure_;
  for (std::size_t i = 0; i < position_.size(); ++i) {
    Expression periodic = position_[i], gain = graph.constant(0);
    for (unsigned d = 0; d < dim_; ++d) {
      if (!domain.periodic_ids.count(2 * d))
        continue;
      const Expression gap =
          substitute(periodic, {{reference_[d], graph.constant(domain.upper[d])}}) -
          substitute(periodic, {{reference_[d], graph.constant(0)}});
      bool is_open = false;
      for (unsigned k = 0; k < n_samples; ++k)
        is_open = is_open || std::abs(value_at(gap, domain.sample(k), start_time)) >
                                 closed_within * initial_extent_;
      const Expression share = (is_open ? 1 / domain.upper[d] : 0.) * gap * reference_[d];
      periodic = periodic - share;
      gain = gain + share;
    }
    initial_position_fields_.push_back(periodic);
    Expressions& own = position_fields_.emplace_back();
    const auto replace = [&](Expression& formula, Expression fixed_part) {
      own.push_back(graph.variable(on_species | on_point));
      initial_shape_[fixed_part + own.back()] = formula;
      formula = fixed_part + own.back();
    };
    replace(position_[i], gain);
    for (unsigned a = 0; a < dim_; ++a)
      replace(physical_tangents_[i][a], cell_derivative(gain, a));
  }
  cell_metric_ = pull_back(physical_tangents_);
  const Matrix metric = full(cell_metric_, dim_);
  measure_ = is_flat() ? (is_mirrored_ ? -1. : 1.) * determinant(physical_tangents_)
                       : sqrt(determinant(metric));
  stretch_ = measure_ * (1. / initial_measure);
  if (has_opening_corners) {
    Expression if_square = cell_metric_[0] * cell_metric_[1];
    if_square = sqrt(dim_ == 3 ? if_square * cell_metric_[2] : if_square);
    stretch_ = (measure_ + widest_corner * if_square) * (1. / initial_measure);
    measure_ = call(Operation::maximum, measure_, flattest_corner * if_square);
  }
  for (unsigned a = 0; a < dim_; ++a)
    for (unsigned b = a; b < dim_; ++b)
      conduction_[symmetric_index(dim_, a, b)] = cofactor(metric, a, b) * (1. / measure_);
}

Expression DomainMap::unslid(Expression formula) const {
  Rules plain;
  for (std::size_t i = 0; i < label_offsets_.size(); ++i)
    if (uses(formula, labels_[i]))
      plain[labels_[i]] = reference_[i];
  return plain.empty() ? formula : gather_factors_of_place(substitute(formula, plain));
}

Expression DomainMap::at_start(Expression formula) const {
  return substitute(unslid(formula), initial_shape_);
}

void DomainMap::read_formulas(const Parameter& parameter) {
  position_ = parameter.is_empty() ? reference_ : vocabulary_.formulas(parameter);
  if (position_.size() < reference_.size() || position_.size() > 3)
    parameter.fail("this shape needs " +
                   (reference_.size() < 3 ? std::to_string(reference_.size()) + " to " : "") +
                   "3 formulas separated by ';', but found " + std::to_string(position_.size()));
  for (const Expression component : position_) {
    if (vocabulary_.uses_shape(component))
      parameter.fail("the map gives the shape, and cannot use its normal or curvature");
    if (component.dependence() & on_state)
      parameter.fail("the map cannot depend on the species");
    if (vocabulary_.uses_zones(component))
      parameter.fail(
          "a map that differs between regions would tear them apart: let Growth/Rate differ");
    for (const Expression physical : vocabulary_.physical())
      if (uses(component, physical))
        parameter.fail("the map gives x, y and z: write it with the reference coordinates X, Y, Z");
    check_names(parameter, component, Place::inside);
    jacobian_.emplace_back();
    for (const Expression coordinate : reference_)
      jacobian_.back().push_back(derivative(component, coordinate));
  }
}

void DomainMap::call_object(const std::shared_ptr<const Map>& object) {
  const auto n_in = static_cast<unsigned>(reference_.size());
  const unsigned n_out = object->n_components();
  if (n_out < n_in || n_out > 3)
    throw InputError("Map::n_components() must be from " + std::to_string(n_in) + " to 3");
  Expressions arguments = reference_;
  arguments.push_back(vocabulary_.graph().time());
  const Expressions results = vocabulary_.graph().call(
      arguments, n_out * (1 + n_in + n_in * n_in), [=](const double* in, double* out) {
        Point point{};
        std::copy_n(in, n_in, point.begin());
        Map::Value value;
        object->evaluate(point, in[n_in], value);
        for (unsigned i = 0; i < n_out; ++i) {
          *out++ = value.position[i];
          for (unsigned j = 0; j < n_in; ++j) {
            *out++ = value.gradient[i][j];
            out = std::copy_n(value.hessian[i][j].begin(), n_in, out);
          }
        }
      });
  auto result = results.begin();
  jacobian_.resize(n_out);
  for (unsigned i = 0; i < n_out; ++i) {
    position_.push_back(*result++);
    for (unsigned j = 0; j < n_in; ++j) {
      jacobian_[i].push_back(*result++);
      object_slopes_[j][position_[i]] = jacobian_[i][j];
      for (unsigned k = 0; k < n_in; ++k)
        object_slopes_[k][jacobian_[i][j]] = *result++;
    }
  }
}

Matrix DomainMap::make_cell_variables(bool cartesian) {
  Graph& graph = vocabulary_.graph();
  const auto add = [&](Dependence dependence, unsigned component,
                       std::initializer_list<unsigned> directions) {
    variables_.all.push_back({graph.variable(dependence), component, {}});
    for (const unsigned direction : directions)
      ++variables_.all.back().derivative[direction];
    return variables_.all.back().expression;
  };
  Matrix tangents(reference_.size(), Expressions(dim_, graph.constant(0)));
  cell_slopes_.resize(dim_);
  variables_.all = {{vocabulary_.zone(), 0, {}, CellVariables::Variable::Kind::zone},
                    {vocabulary_.zone_across(), 1, {}, CellVariables::Variable::Kind::zone}};
  for (unsigned i = 0; i < reference_.size(); ++i) {
    variables_.all.push_back({reference_[i], i, {}});
    if (!vocabulary_.inwards().empty())
      variables_.all.push_back(
          {vocabulary_.inwards()[i], i, {}, CellVariables::Variable::Kind::inwards});
    for (unsigned a = 0; a < dim_; ++a) {
      if (!cartesian || a == i)
        tangents[i][a] = add(cartesian ? on_cell : on_point, i, {a});
      cell_slopes_[a][reference_[i]] = tangents[i][a];
      for (unsigned b = 0; b <= a && !cartesian; ++b)
        cell_slopes_[a][tangents[i][b]] = cell_slopes_[b][tangents[i][a]] =
            add(on_point, i, {a, b});
      for (const auto& [variable, slope] : object_slopes_[i]) {
        Expression& total = cell_slopes_[a].emplace(variable, graph.constant(0)).first->second;
        total = total + slope * tangents[i][a];
      }
    }
  }
  return tangents;
}

void DomainMap::make_metric(const ReferenceDomain& domain, const Matrix& tangents,
                            double start_time) {
  const unsigned spacedim = domain.spacedim;
  const Expression zero = vocabulary_.graph().constant(0);
  for (const Expressions& row : jacobian_)
    physical_tangents_.push_back(product(transposed(tangents), row));
  Expressions entries = pull_back(jacobian_);
  dropped_shear_ = zero;
  for (unsigned a = 0; a < spacedim && is_orthogonal_; ++a)
    for (unsigned b = 0; b < a; ++b) {
      Expression& entry = entries[symmetric_index(spacedim, a, b)];
      dropped_shear_ = dropped_shear_ + entry * entry / (entries[a] * entries[b]);
      entry = zero;
    }
  const Matrix metric = full(entries, spacedim);
  reference_metric_ = pull_back(tangents);
  cell_metric_ = pull_back(tangents, metric);
  if (dim_ < spacedim) {
    reference_measure_ = sqrt(determinant(full(reference_metric_, dim_)));
    measure_ = sqrt(determinant(full(cell_metric_, dim_)));
    stretch_ = measure_ * (1. / reference_measure_);
  } else {
    // A signed J shows a fold. A map may mirror the domain, as long as it does so throughout.
    stretch_ = position_.size() == dim_ && !is_orthogonal_ ? determinant(jacobian_)
                                                           : sqrt(determinant(metric));
    if (value_at(stretch_, domain.inside, start_time) < 0)
      stretch_ = -stretch_;
    reference_measure_ = determinant(tangents);
    measure_ = stretch_ * reference_measure_;
  }
  conduction_.resize(symmetric_size(dim_));
  for (unsigned a = 0; a < dim_; ++a)
    for (unsigned b = a; b < dim_; ++b)
      // On Cartesian cells the second factor is fixed, and the first is often the same everywhere.
      conduction_[symmetric_index(dim_, a, b)] =
          domain.cartesian ? (cofactor(metric, a, b) * (1. / stretch_)) *
                                 (reference_measure_ / (tangents[a][a] * tangents[b][b]))
                           : cofactor(full(cell_metric_, dim_), a, b) * (1. / measure_);
}

void DomainMap::check_names(const Parameter& parameter, Expression formula, Place place) const {
  for (const Graph::Integral& integral : vocabulary_.graph().integrals())
    if (uses(formula, integral.variable))
      check_names(parameter, integral.integrand, Place::boundary);
  for (std::size_t i = 0; i < 3; ++i) {
    if (i >= reference_.size() && uses(formula, vocabulary_.reference()[i]))
      parameter.fail(std::string("the reference domain has no coordinate ") + "XYZ"[i]);
    Expressions along_axis = {vocabulary_.physical()[i], vocabulary_.shape_names()[i]};
    for (const Expressions& slopes : vocabulary_.slopes())
      along_axis.push_back(slopes[i]);
    if (i >= position_.size() && uses_any(formula, along_axis))
      parameter.fail(std::string("the physical domain has no coordinate ") + "xyz"[i]);
    if (position_.size() > dim_ + 1 && uses(formula, vocabulary_.shape_names()[i]))
      parameter.fail(std::string("a curve in space has no one normal, so n") + "xyz"[i] +
                     " has no meaning");
  }
  if (is_flat() && vocabulary_.uses_shape(formula) && (place == Place::inside || !has_boundary_))
    parameter.fail(std::string("nx, ny, nz and curvature belong to a boundary, a curve or a "
                               "surface, and ") +
                   (has_boundary_ ? "have no value inside the domain: use them in Boundary, in "
                                    "Membrane, in a velocity or in mean()"
                                  : "this domain has no boundary"));
}

Expression DomainMap::resolve(const Parameter& parameter, Expression formula, Place place) const {
  check_names(parameter, formula, place);
  return resolve(formula);
}

Expression DomainMap::resolve(Expression formula) const {
  Rules replacements;
  for (std::size_t i = 0; i < position_.size(); ++i)
    replacements[vocabulary_.physical()[i]] = position_[i];
  for (std::size_t i = 0; i < label_offsets_.size(); ++i)
    replacements[reference_[i]] = labels_[i];
  return gather_factors_of_place(substitute(formula, replacements));
}

Matrix DomainMap::reference_tangents() const {
  Matrix tangents(reference_.size());
  for (std::size_t i = 0; i < reference_.size(); ++i)
    for (unsigned a = 0; a < dim_; ++a)
      tangents[i].push_back(cell_derivative(reference_[i], a));
  return tangents;
}

Expression DomainMap::cell_derivative(Expression formula, unsigned direction) const {
  return derivative(formula, cell_slopes_[direction]);
}

double DomainMap::value_at(Expression formula, const Point& point, double time) const {
  std::map<Expression, double> values = {{vocabulary_.graph().time(), time}};
  for (std::size_t i = 0; i < reference_.size(); ++i)
    values[reference_[i]] = point[i];
  return evaluate(formula, values);
}

Expression DomainMap::face_measure(unsigned direction) const {
  return sqrt(cofactor(full(cell_metric_, dim_), direction, direction));
}

Expression DomainMap::reference_face_measure(unsigned direction) const {
  return sqrt(cofactor(full(reference_metric_, dim_), direction, direction));
}

Expressions DomainMap::conduction(unsigned face) const {
  if (face == whole_cell)
    return conduction_;
  Matrix metric = along(full(cell_metric_, dim_), face);
  for (Expressions& row : metric)
    row = along(row, face);
  Expressions result(symmetric_size(dim_ - 1));
  for (unsigned a = 0; a + 1 < dim_; ++a)
    for (unsigned b = a; b + 1 < dim_; ++b)
      result[symmetric_index(dim_ - 1, a, b)] =
          cofactor(metric, a, b) * (1. / face_measure(face / 2));
  return result;
}

Expressions DomainMap::raised(const Expressions& slopes, unsigned face) const {
  return product(full(conduction(face), dim_ - (face != whole_cell)), along(slopes, face));
}

Expressions DomainMap::to_cell_flux(const Expressions& vector, unsigned face) const {
  return raised(product(transposed(physical_tangents_), vector), face);
}

Expressions DomainMap::scaled_gradient(const Expressions& slopes, unsigned face) const {
  Expressions flux = raised(slopes, face);
  if (face != whole_cell)
    flux.insert(flux.begin() + face / 2, vocabulary_.graph().constant(0));
  return product(physical_tangents_, flux);
}

bool DomainMap::drops_shear(const ReferenceDomain& domain, double start, double end) const {
  constexpr unsigned n_samples = 200;
  for (unsigned i = 0; i <= n_samples && !dropped_shear_.is(0); ++i)
    if (value_at(dropped_shear_, domain.sample(i), start + (end - start) * i / n_samples) > 1e-16)
      return true;
  return false;
}

}  // namespace morphofem
