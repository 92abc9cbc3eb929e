#include "fitting/misfit.h"

namespace morphofem::fitting {

Misfit::Misfit(const Measurements& data) : data_(data) {
  Numbers means(data.quantities.size()), counts(means.size());
  for (const Measurement& own : data.all) {
    measured_.push_back(own.value);
    means[own.quantity] += (own.value - means[own.quantity]) / ++counts[own.quantity];
  }
  sizes = of_quantities(plus(measured_, -1, for_each_measurement(means)));
  for (std::size_t q = 0; q < sizes.size(); ++q) {
    sizes[q] = counts[q] > 1 ? std::max(sizes[q], least_variation * std::abs(means[q]))
                             : std::abs(means[q]);
    if (sizes[q] == 0)
      sizes[q] = 1;
  }
  for (const Measurement& own : data.all)
    weights.push_back(1 / (own.sigma > 0 ? own.sigma : sizes[own.quantity]));
}

Numbers Misfit::of_quantities(const Numbers& differences) const {
  Numbers squares(data_.quantities.size()), counts(squares.size());
  for (std::size_t i = 0; i < data_.size() && data_.all[i].time <= until; ++i) {
    squares[data_.all[i].quantity] += square(differences[i]);
    ++counts[data_.all[i].quantity];
  }
  for (std::size_t q = 0; q < squares.size(); ++q)
    squares[q] = std::sqrt(squares[q] / std::max(counts[q], 1.));
  return squares;
}

Numbers Misfit::for_each_measurement(const Numbers& of_quantities) const {
  Numbers result;
  for (const Measurement& own : data_.all)
    result.push_back(of_quantities[own.quantity]);
  return result;
}

double Misfit::relative(const Numbers& differences) const {
  Numbers shares = of_quantities(differences);
  for (std::size_t q = 0; q < shares.size(); ++q)
    shares[q] /= sizes[q];
  return largest(shares);
}

bool Misfit::estimate_scatter(const Numbers& residuals, const Numbers& leverages,
                              const Numbers& noise) {
  struct Sum {
    void add(double squared, double leverage) {
      squares += squared;
      freedom += 1 - leverage;
    }
    double scatter() const { return std::sqrt(squares / freedom); }
    bool is_telling() const { return freedom > 0.5; }

    double squares = 0;
    double freedom = 0;
  };
  std::vector<Sum> own(sizes.size());
  Sum pooled, given, numerical;
  for (std::size_t i = 0; i < data_.size(); ++i)
    if (const Measurement& measured = data_.all[i]; measured.sigma > 0) {
      given.add(square(residuals[i] / measured.sigma), leverages[i]);
      numerical.add(square(noise[measured.quantity] / measured.sigma), leverages[i]);
    } else {
      for (Sum* sum : {&own[measured.quantity], &pooled})
        sum->add(square(residuals[i] / sizes[measured.quantity]), leverages[i]);
    }
  // Wilson and Hilferty: the cube root of chi-squared over its freedom is nearly normal.
  const double spread = 2 / (9 * given.freedom);
  sigma_ratio = given.is_telling() && std::abs(std::cbrt(square(given.scatter())) - 1 + spread) >
                                          rare * std::sqrt(spread)
                    ? given.scatter()
                    : 1;
  if (sigma_ratio > 1 && sigma_ratio < numerical_margin * numerical.scatter())
    sigma_ratio = 1;

  bool is_known = true;
  for (std::size_t i = 0; i < data_.size(); ++i) {
    const unsigned q = data_.all[i].quantity;
    const Sum& sum = own[q].freedom >= least_freedom ? own[q] : pooled;
    if (data_.all[i].sigma > 0)
      weights[i] = 1 / (data_.all[i].sigma * std::max(sigma_ratio, 1.));
    else if (sum.is_telling())
      weights[i] = 1 / std::max(sizes[q] * sum.scatter(), noise[q]);
    else
      is_known = false;
  }
  return is_known;
}

double Misfit::trend(const Numbers& residuals) const {
  const std::vector<Measurement>& all = data_.all;
  Numbers scaled_residuals = weighted(weights, residuals);
  const Numbers scatters = for_each_measurement(of_quantities(scaled_residuals));
  for (std::size_t i = 0; i < all.size(); ++i)
    scaled_residuals[i] = scatters[i] > 0 ? scaled_residuals[i] / scatters[i] : 0;
  std::vector<std::size_t> order(all.size());
  std::iota(order.begin(), order.end(), 0);
  double result = 0;
  for (const bool by_place : {false, true}) {
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return by_place
                 ? std::tie(all[a].quantity, all[a].place) < std::tie(all[b].quantity, all[b].place)
                 : all[a].quantity < all[b].quantity;
    });
    double sum = 0;
    for (std::size_t k = 1; k < order.size(); ++k)
      if (all[order[k]].quantity == all[order[k - 1]].quantity)
        sum += scaled_residuals[order[k]] * scaled_residuals[order[k - 1]];
    result = std::max(result, sum / std::sqrt(all.size()));
  }
  return result;
}

}  // namespace morphofem::fitting
