"""C++ for ids in any order: the rows of an expansion, the code that puts them in order, and a float filter."""

import math

from predicates.any_order import Filter
from predicates.expansion import Monomials, Terms, monomials_of
from predicates.schemes import Exponents

COMMON = """\
#include <cmath>
#include <cstddef>
#include <map>
#include <vector>

#ifndef REEBSPACE_PREDICATES_COMMON
#define REEBSPACE_PREDICATES_COMMON
namespace reebspace {

template <class T>
struct Point {
  long long id;
  T a, b;
};

namespace detail {

enum Scheme { SOS, YAP_LEX, YAP_TOTAL, WORLD };

template <class T>
int sign(const T& value) { return value > T(0) ? 1 : value < T(0) ? -1 : 0; }

// Rows are listed once, each with the power of every coordinate's epsilon. The ids and the scheme put them in order,
// and merge the rows of arguments that are the same vertex.
template <class Rows, class T>
int evaluate(Scheme scheme, const T* x, const long long* ids) {
  if (int plain = sign(Rows::value(0, x))) return plain;
  int ranks[Rows::points] = {};
  for (int i = 0; i < Rows::points; ++i)
    for (int j = 0; j < Rows::points; ++j) ranks[i] += scheme == SOS ? ids[j] > ids[i] : ids[j] < ids[i];
  std::multimap<std::vector<int>, int> ordered;
  for (int row = 1; row < Rows::count; ++row) {
    std::vector<int> key(1 + Rows::points * Rows::axes, scheme == WORLD ? row : 0);
    for (int c = 0; scheme != WORLD && c < Rows::points * Rows::axes; ++c) {
      key[0] += scheme == YAP_TOTAL ? Rows::power(row, c) : 0;
      key[1 + Rows::axes * ranks[c / Rows::axes] + c % Rows::axes] += Rows::power(row, c);
    }
    ordered.emplace(key, row);
  }
  for (auto entry = ordered.begin(); entry != ordered.end();) {
    T sum(0);
    for (auto stop = ordered.upper_bound(entry->first); entry != stop; ++entry) sum += Rows::value(entry->second, x);
    if (int found = sign(sum)) return found;
  }
  return 0;
}

template <class Rows, class T>
int evaluate(Scheme scheme, const Point<T>* const* points) {
  T x[2 * Rows::points];
  long long ids[Rows::points];
  for (int i = 0; i < Rows::points; ++i) ids[i] = points[i]->id, x[2 * i] = points[i]->a, x[2 * i + 1] = points[i]->b;
  return evaluate<Rows>(scheme, x, ids);
}

}  // namespace detail
}  // namespace reebspace
#endif
"""


def scheme_constant(scheme: str) -> str:
    return "reebspace::detail::" + scheme.upper().replace("-", "_")


def exact_sum(monomials: Monomials, scale: int = 1) -> str:
    """Times `scale`, in the values x[0], x[1], ..."""
    terms = []
    for coefficient, factors in monomials:
        size = int(abs(coefficient * scale))
        if size >= 2**31:
            raise ValueError(f"the coefficient {size} does not fit a C++ int; scale the polynomial down")
        product = [f"T({size})"] * (size != 1 or not factors) + [f"x[{index}]" for index in factors]
        terms.append(("- " if coefficient < 0 else "+ ") + "*".join(product))
    return " ".join(terms).removeprefix("+ ")


def rows_struct(name: str, expansion: dict[Exponents, Terms], points: int, axes: int) -> list[str]:
    """What `detail::evaluate` takes."""
    products = sorted(expansion)
    scale = math.lcm(*(int(own.denominator) for terms in expansion.values() for own in terms.values()))
    powers = ", ".join("{" + ",".join(map(str, own)) + "}" for own in products)
    return [
        f"struct {name} {{",
        f"  enum {{ points = {points}, axes = {axes}, count = {len(products)} }};",
        "  static int power(int row, int coordinate) {",
        f"    static const unsigned char powers[{len(products) + 1}][{points * axes}] = {{{powers}}};",
        "    return powers[row][coordinate];",
        "  }",
        "  template <class T>",
        "  static T value(int row, const T* x) {",
        "    switch (row) {",
        *(
            f"      case {row}: return {exact_sum(monomials_of(expansion[own]), scale)};"
            for row, own in enumerate(products)
        ),
        "    }",
        "    return T(0);",
        "  }",
        "};",
    ]


def filter_function(name: str, floats: Filter, points: int, axes: int) -> list[str]:
    """`Filter.signs` for one row, and for other types of coordinates one that never decides."""
    origin = f" - points[{axes} * ids[0] + c % {axes}]" * floats.is_translated
    terms = ("*".join([repr(own), *(f"x[{index}]" for index in factors)]) for own, factors in floats.monomials)
    return [
        f"inline int {name}(const double* points, const long long* ids) {{",
        f"  double x[{points * axes}], total = 0, size = 0;",
        f"  for (int c = 0; c < {points * axes}; ++c) {{",
        f"    x[c] = points[{axes} * ids[c / {axes}] + c % {axes}]{origin};",
        f"    if (x[c] != 0 && !(std::fabs(x[c]) > {1 / floats.largest!r} && std::fabs(x[c]) < {floats.largest!r}))",
        "      return 0;",
        "  }",
        *(f"  {{ const double term = {term}; total += term, size += std::fabs(term); }}" for term in terms),
        f"  return std::fabs(total) > {floats.error!r} * size ? (total > 0 ? 1 : -1) : 0;",
        "}",
        "template <class Coordinate>",
        f"int {name}(const Coordinate*, const long long*) {{ return 0; }}",
    ]
