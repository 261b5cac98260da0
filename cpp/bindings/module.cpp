// Each binding checks shapes, releases the GIL and calls. _core.pyi documents them.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <string>

#include "kernels/kriging.hpp"
#include "kernels/radiation.hpp"
#include "kernels/voronoi.hpp"
#include "kernels/wigner.hpp"
#include "runtime/dispatch.hpp"
#include "text/rows.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace fewfield {
namespace {

// An array that already has this type and order is viewed, not copied.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Complex = std::complex<double>;
constexpr py::ssize_t kAny = -1;

void require_shape(const char* name, const py::array& array,
                   std::initializer_list<py::ssize_t> shape) {
  bool fits = array.ndim() == static_cast<py::ssize_t>(shape.size());
  py::ssize_t axis = 0;
  for (const py::ssize_t size : shape) {
    fits = fits && (size == kAny || array.shape(axis) == size);
    ++axis;
  }
  if (!fits) throw std::invalid_argument(std::string(name) + " has the wrong shape");
}

std::size_t extent(const py::array& array, py::ssize_t axis) {
  return static_cast<std::size_t>(array.shape(axis));
}

Points points(const char* name, const Array<double>& array) {
  require_shape(name, array, {kAny, 3});
  return {array.data(), extent(array, 0)};
}

// Runs `work(kernels, workers)` without the GIL, taking it back now and then to look for Ctrl-C.
template <class Work>
auto unlocked(std::size_t threads, Work work) {
  const Kernels& kernels = *active_variant().kernels;
  const Workers workers{threads, [] {
                          py::gil_scoped_acquire locked;
                          if (PyErr_CheckSignals() != 0) throw py::error_already_set();
                        }};
  py::gil_scoped_release released;
  return work(kernels, workers);
}

py::tuple bind_radiate(bool far, double wavenumber, const Array<double>& sources,
                       const Array<double>& targets, const std::optional<Array<Complex>>& first,
                       const std::optional<Array<Complex>>& second, std::size_t threads) {
  SumJob job{wavenumber, points("sources", sources), points("targets", targets), {}, {}};
  std::optional<Array<Complex>> fields[2];
  for (std::size_t which = 0; which < 2; ++which) {
    const auto& moments = which == 0 ? first : second;
    if (!moments) continue;
    require_shape("moments", *moments, {sources.shape(0), 3});
    fields[which] = Array<Complex>({targets.shape(0), py::ssize_t{3}});
    job.moments[which] = reinterpret_cast<const double*>(moments->data());
    job.fields[which] = reinterpret_cast<double*>(fields[which]->mutable_data());
  }
  const double closest = unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    return radiate(kernels, workers, far ? Zone::far : Zone::near, job);
  });
  return py::make_tuple(fields[0], fields[1], closest);
}

py::array bind_radiate_aperture(const Array<Complex>& moments,
                                const std::array<Array<Complex>, 2>& waves,
                                const std::array<double, 2>& densities, const Array<double>& axes,
                                const Array<double>& centre, const Array<double>& directions,
                                std::size_t threads) {
  require_shape("moments", moments, {kAny, kAny, kPointSize / 2});
  require_shape("axes", axes, {2, 3});
  require_shape("centre", centre, {3});
  const auto side = [&](std::size_t which) -> ApertureSide {
    require_shape("waves", waves[which], {kAny, moments.shape(static_cast<py::ssize_t>(which))});
    return {reinterpret_cast<const double*>(waves[which].data()), extent(waves[which], 0),
            extent(waves[which], 1), densities[which]};
  };
  const Points rows = points("directions", directions);
  Array<Complex> field({rows.count, std::size_t{3}});
  const ApertureJob job{reinterpret_cast<const double*>(moments.data()),
                        {side(0), side(1)},
                        axes.data(),
                        centre.data(),
                        rows,
                        reinterpret_cast<double*>(field.mutable_data())};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    radiate_aperture(kernels, workers, job);
  });
  return field;
}

py::array bind_in_cones(const Array<double>& walls, double slack, const Array<double>& directions,
                        std::size_t threads) {
  require_shape("walls", walls, {kAny, 3, 3});
  const Points rows = points("directions", directions);
  Array<bool> inside(directions.shape(0));
  const ConesJob job{walls.data(), extent(walls, 0), slack, rows, inside.mutable_data()};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    in_cones(kernels, workers, job);
  });
  return inside;
}

py::tuple assembled(bool far, double wavenumber, const Array<double>& nodes,
                    const Array<double>& moments, const Array<std::int64_t>& columns,
                    std::size_t n_columns, const Array<double>& targets,
                    const Array<double>& polarization, const ProbeDipoles& dipoles,
                    std::size_t threads) {
  require_shape("nodes", nodes, {kAny, kAny, 3});
  require_shape("moments", moments, {nodes.shape(0), nodes.shape(1), kAny, 3});
  require_shape("columns", columns, {nodes.shape(0), moments.shape(2), 2});
  const Points rows = points("targets", targets);
  require_shape("polarization", polarization, {targets.shape(0), 3});
  py::array_t<Complex, py::array::f_style> matrix({rows.count, n_columns});
  const AssemblyJob job{wavenumber,
                        {nodes.data(), moments.data(), columns.data(), extent(nodes, 0),
                         extent(nodes, 1), extent(moments, 2)},
                        rows,
                        polarization.data(),
                        nullptr,
                        reinterpret_cast<double*>(matrix.mutable_data()),
                        dipoles};
  const double closest = unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    return assemble(kernels, workers, far ? Zone::far : Zone::near, job, n_columns);
  });
  return py::make_tuple(matrix, closest);
}

py::tuple bind_assemble(bool far, double wavenumber, const Array<double>& nodes,
                        const Array<double>& moments, const Array<std::int64_t>& columns,
                        std::size_t n_columns, const Array<double>& targets,
                        const Array<double>& polarization, std::size_t threads) {
  return assembled(far, wavenumber, nodes, moments, columns, n_columns, targets, polarization, {},
                   threads);
}

py::tuple bind_assemble_probe(double wavenumber, const Array<double>& nodes,
                              const Array<double>& moments, const Array<std::int64_t>& columns,
                              std::size_t n_columns, const Array<double>& targets,
                              const Array<double>& polarization, const Array<double>& boresight,
                              const Array<double>& offsets, const Array<Complex>& weights,
                              std::size_t threads) {
  require_shape("targets", targets, {kAny, 3});
  require_shape("boresight", boresight, {targets.shape(0), 3});
  const Points places = points("offsets", offsets);
  require_shape("weights", weights, {offsets.shape(0), 2, 3});
  if (!places.count) throw std::invalid_argument("a probe needs a point");
  const ProbeDipoles dipoles{boresight.data(), places.xyz,
                             reinterpret_cast<const double*>(weights.data()), places.count};
  return assembled(false, wavenumber, nodes, moments, columns, n_columns, targets, polarization,
                   dipoles, threads);
}

Pairs pairs(const std::string& kind, const Array<double>& queries, const Array<double>& points) {
  require_shape("queries", queries, {kAny, kAny});
  require_shape("points", points, {kAny, queries.shape(1)});
  return {correlation_named(kind), extent(queries, 1), queries.data(),
          extent(queries, 0),      points.data(),      extent(points, 0)};
}

py::array bind_correlate(const std::string& kind, bool slope, const Array<double>& queries,
                         const Array<double>& points, std::size_t threads) {
  const Pairs all = pairs(kind, queries, points);
  py::array_t<double, py::array::f_style> matrix({all.n_queries, all.n_points});
  const CorrelationJob job{all, slope, matrix.mutable_data()};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    correlate(kernels, workers, job);
  });
  return matrix;
}

py::array bind_weighted_sum(const std::string& kind, const Array<double>& queries,
                            const Array<double>& points, const Array<double>& weights,
                            std::size_t threads) {
  const Pairs all = pairs(kind, queries, points);
  require_shape("weights", weights, {points.shape(0), kAny});
  Array<double> sums({queries.shape(0), weights.shape(1)});
  const WeightedSumJob job{all, weights.data(), extent(weights, 1), sums.mutable_data()};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    weighted_sum(kernels, workers, job);
  });
  return sums;
}

py::array bind_count_cells(const Array<double>& sides, const Array<double>& points,
                           std::size_t n_sites, std::uint64_t n_samples, std::uint64_t seed,
                           std::size_t threads) {
  require_shape("sides", sides, {kAny});
  require_shape("points", points, {kAny, sides.shape(0)});
  if (n_sites > extent(points, 0)) throw std::invalid_argument("there are more sites than points");
  Array<std::int64_t> counts(points.shape(0));
  const VoronoiJob job{
      extent(sides, 0), sides.data(), points.data(),        n_sites, extent(points, 0) - n_sites,
      n_samples,        seed,         counts.mutable_data()};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    count_cells(kernels, workers, job);
  });
  return counts;
}

// `given` is the rings or the terms, and `length` the last axis of the other.
template <bool kAnalyse>
py::array bind_wigner(const Array<Complex>& given, const Array<double>& theta, std::size_t spin,
                      std::size_t length, std::size_t threads) {
  require_shape("the values", given, {2, given.ndim() == 3 ? given.shape(1) | 1 : 1, kAny});
  const std::size_t n_rings = kAnalyse ? extent(given, 2) : length;
  require_shape("theta", theta, {static_cast<py::ssize_t>((n_rings + 1) / 2)});
  Array<Complex> result({std::size_t{2}, extent(given, 1), length});
  Complex *in = const_cast<Complex*>(given.data()), *out = result.mutable_data();
  const WignerTransform job{theta.data(),
                            n_rings,
                            spin,
                            (kAnalyse ? length : extent(given, 2)) - 1,
                            extent(given, 1) / 2,
                            kAnalyse ? in : out,
                            kAnalyse ? out : in};
  unlocked(threads, [&](const Kernels& kernels, const Workers& workers) {
    (kAnalyse ? wigner_analysis : wigner_synthesis)(kernels, workers, job);
  });
  return result;
}

py::tuple bind_parse_rows(const py::bytes& text, char delimiter, std::size_t width,
                          std::size_t most) {
  const std::string_view view = text;
  Array<double> values({most, width});
  const Parsed parsed = parse_rows(view, delimiter, width, most, values.mutable_data());
  return py::make_tuple(values[py::slice(0, static_cast<py::ssize_t>(parsed.rows), 1)],
                        parsed.bytes);
}

std::string bind_shortest_rows(const Array<double>& values, const std::string& head,
                               const std::string& tail) {
  require_shape("values", values, {kAny, kAny});
  return shortest_rows(values.data(), extent(values, 0), extent(values, 1), head, tail);
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const UnsupportedVariant& error) {
    py::set_error(py::module_::import("fewfield._support.errors").attr("InputError"), error.what());
  }
}

}  // namespace
}  // namespace fewfield

PYBIND11_MODULE(_core, module) {
  using namespace fewfield;
  py::register_local_exception_translator(translate);
  module.def("active_variant", [] { return active_variant().name; });
  module.def("supported_variants", [] {
    std::vector<std::string> names;
    for (const Variant& variant : supported_variants()) names.emplace_back(variant.name);
    return names;
  });
  module.def("parse_rows", bind_parse_rows, "text"_a, "delimiter"_a, "width"_a, "most"_a);
  module.def("shortest_rows", bind_shortest_rows, "values"_a, "head"_a, "tail"_a);
  module.def("radiate", bind_radiate, "far"_a, "wavenumber"_a, "sources"_a, "targets"_a, "first"_a,
             "second"_a, "threads"_a);
  module.attr("WINDOW") = kWindow;
  module.def("radiate_aperture", bind_radiate_aperture, "moments"_a, "waves"_a, "densities"_a,
             "axes"_a, "centre"_a, "directions"_a, "threads"_a);
  module.def("in_cones", bind_in_cones, "walls"_a, "slack"_a, "directions"_a, "threads"_a);
  module.def("assemble", bind_assemble, "far"_a, "wavenumber"_a, "nodes"_a, "moments"_a,
             "columns"_a, "n_columns"_a, "targets"_a, "polarization"_a, "threads"_a);
  module.def("assemble_probe", bind_assemble_probe, "wavenumber"_a, "nodes"_a, "moments"_a,
             "columns"_a, "n_columns"_a, "targets"_a, "polarization"_a, "boresight"_a, "offsets"_a,
             "weights"_a, "threads"_a);
  module.def("correlate", bind_correlate, "kind"_a, "slope"_a, "queries"_a, "points"_a,
             "threads"_a);
  module.def("count_cells", bind_count_cells, "sides"_a, "points"_a, "n_sites"_a, "n_samples"_a,
             "seed"_a, "threads"_a);
  module.attr("MAX_DEGREE") = kMaxDegree;
  module.def("wigner_analysis", bind_wigner<true>, "rings"_a, "theta"_a, "spin"_a, "n_degrees"_a,
             "threads"_a);
  module.def("wigner_synthesis", bind_wigner<false>, "terms"_a, "theta"_a, "spin"_a, "n_rings"_a,
             "threads"_a);
  module.def("weighted_sum", bind_weighted_sum, "kind"_a, "queries"_a, "points"_a, "weights"_a,
             "threads"_a);
}
