// Correlations for Kriging. A lane is a query, and adds its points in their order.
//
// A tile of queries meets a run of points in a buffer in the first-level cache. Distance,
// correlation and the product with the weights are separate loops over it, as in green.hpp.
#pragma once

#include "kernels/jobs.hpp"
#include "kernels/simd.hpp"

namespace fewfield::FEWFIELD_VARIANT {

// The sums of kTileVectors by kTileColumns stay in registers: 24 of 32, or 12 of 16.
constexpr size_t kTileVectors = kLanes == 8 ? 4 : 2;
constexpr size_t kTileColumns = 6;
constexpr size_t kPointRun = 48;
// Columns whose sums are held at once. Each further batch computes the correlations again.
constexpr size_t kColumnBatch = 240;
// Correlations end at exp(-kFarthest): smaller ones would lead to slow subnormal numbers.
constexpr double kFarthest = 150;

// Replaces squared distances by correlations, or by their slopes.
template <Correlation Kind, bool Slope>
void apply_profile(Real* values, size_t count) {
  const Real one(1.0);
  if constexpr (Kind == Correlation::gaussian) {
    for (size_t i = 0; i < count; ++i) {
      values[i] = decay(xsimd::min(values[i] * Real(0.5), Real(kFarthest)));
    }
  } else {
    const Real order(Kind == Correlation::matern52 ? 5.0 : 3.0);
    for (size_t i = 0; i < count; ++i) {
      // The small term keeps the inverse root finite at a distance of zero.
      const Real square =
          xsimd::min(fma(values[i], order, Real(1e-100)), Real(kFarthest * kFarthest));
      values[i] = square * inverse_sqrt(square);
    }
    for (size_t i = 0; i < count; ++i) {
      const Real s = values[i];
      if constexpr (Kind == Correlation::matern32) {
        values[i] = decay(s) * (Slope ? order : one + s);
      } else if constexpr (Slope) {
        values[i] = decay(s) * fma(s, Real(5.0 / 3), Real(5.0 / 3));
      } else {
        values[i] = decay(s) * fma(fma(s, Real(1.0 / 3), one), s, one);
      }
    }
  }
}

template <bool Slope>
void apply_profile(Correlation kind, Real* values, size_t count) {
  switch (kind) {
    case Correlation::matern52:
      return apply_profile<Correlation::matern52, Slope>(values, count);
    case Correlation::matern32:
      return apply_profile<Correlation::matern32, Slope>(values, count);
    case Correlation::gaussian:
      return apply_profile<Correlation::gaussian, Slope>(values, count);
  }
}

// Some vectors of queries, input by input. Lanes past `end` repeat the last query.
template <size_t Vectors>
struct QueryTile {
  Real inputs[kMaxInputs][Vectors];

  QueryTile(const Pairs& pairs, size_t begin, size_t end) {
    for (size_t input = 0; input < pairs.inputs; ++input) {
      for (size_t v = 0; v < Vectors; ++v) {
        double lanes[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane) {
          lanes[lane] =
              pairs.queries[least(begin + v * kLanes + lane, end - 1) * pairs.inputs + input];
        }
        inputs[input][v] = Real::load_unaligned(lanes);
      }
    }
  }

  // Fills `run`, (count, Vectors), for the points from `first`.
  template <bool Slope>
  void meet(const Pairs& pairs, size_t first, size_t count, Real* run) const {
    const size_t width = pairs.inputs;
    const double* point = pairs.points + first * width;
    for (size_t i = 0; i < count; ++i, point += width) {
      Real squares[Vectors];
      for (Real& square : squares) square = Real(0.0);
      for (size_t input = 0; input < width; ++input) {
        for (size_t v = 0; v < Vectors; ++v) {
          const Real offset = inputs[input][v] - Real(point[input]);
          squares[v] = fma(offset, offset, squares[v]);
        }
      }
      for (size_t v = 0; v < Vectors; ++v) run[i * Vectors + v] = squares[v];
    }
    apply_profile<Slope>(pairs.kind, run, count * Vectors);
  }
};

// Writes the first `count` lanes, or all if there are fewer, `stride` apart.
FEWFIELD_INLINE void scatter(const Real& values, double* out, size_t stride, size_t count) {
  if (stride == 1 && count >= kLanes) return values.store_unaligned(out);
  double lanes[kLanes];
  values.store_unaligned(lanes);
  for (size_t lane = 0; lane < least(count, kLanes); ++lane) out[lane * stride] = lanes[lane];
}

template <bool Slope>
void correlate_tile(const CorrelationJob& job, size_t begin, size_t end) {
  const Pairs& pairs = job.pairs;
  const QueryTile<kTileVectors> tile(pairs, begin, end);
  Real run[kPointRun * kTileVectors];
  for (size_t first = 0; first < pairs.n_points; first += kPointRun) {
    const size_t count = least(kPointRun, pairs.n_points - first);
    tile.meet<Slope>(pairs, first, count, run);
    for (size_t i = 0; i < count; ++i) {
      double* out = job.matrix + (first + i) * pairs.n_queries;
      for (size_t v = 0, query = begin; query < end; ++v, query += kLanes) {
        scatter(run[i * kTileVectors + v], out + query, 1, end - query);
      }
    }
  }
}

inline void correlate(const CorrelationJob& job, size_t begin, size_t end) {
  for (; begin < end; begin += kTileVectors * kLanes) {
    const size_t stop = least(end, begin + kTileVectors * kLanes);
    job.slope ? correlate_tile<true>(job, begin, stop) : correlate_tile<false>(job, begin, stop);
  }
}

// Adds a run of points to `totals`, (columns, Vectors): Block columns at a time, then fewer.
template <size_t Vectors, size_t Block>
void add_weighted(Real* totals, size_t columns, const Real* run, size_t count,
                  const double* weights, size_t stride) {
  for (; columns >= Block; columns -= Block, weights += Block, totals += Block * Vectors) {
    Real sums[Block][Vectors];
    for (auto& column : sums) {
      for (Real& sum : column) sum = Real(0.0);
    }
    for (size_t i = 0; i < count; ++i) {
      for (size_t c = 0; c < Block; ++c) {
        const Real weight(weights[i * stride + c]);
        for (size_t v = 0; v < Vectors; ++v)
          sums[c][v] = fma(run[i * Vectors + v], weight, sums[c][v]);
      }
    }
    for (size_t c = 0; c < Block; ++c) {
      for (size_t v = 0; v < Vectors; ++v) totals[c * Vectors + v] += sums[c][v];
    }
  }
  if constexpr (Block > 1) {
    if (columns) add_weighted<Vectors, Block - 1>(totals, columns, run, count, weights, stride);
  }
}

template <size_t Vectors>
void weighted_tile(const WeightedSumJob& job, size_t begin, size_t end) {
  const Pairs& pairs = job.pairs;
  const QueryTile<Vectors> tile(pairs, begin, end);
  Real run[kPointRun * Vectors], totals[kColumnBatch * Vectors];
  for (size_t column = 0; column < job.columns; column += kColumnBatch) {
    const size_t columns = least(kColumnBatch, job.columns - column);
    for (size_t i = 0; i < columns * Vectors; ++i) totals[i] = Real(0.0);
    for (size_t first = 0; first < pairs.n_points; first += kPointRun) {
      const size_t count = least(kPointRun, pairs.n_points - first);
      tile.template meet<false>(pairs, first, count, run);
      add_weighted<Vectors, kTileColumns>(totals, columns, run, count,
                                          job.weights + first * job.columns + column, job.columns);
    }
    for (size_t v = 0, query = begin; query < end; ++v, query += kLanes) {
      double* out = job.sums + query * job.columns + column;
      for (size_t c = 0; c < columns; ++c) {
        scatter(totals[c * Vectors + v], out + c, job.columns, end - query);
      }
    }
  }
}

inline void weighted_sum(const WeightedSumJob& job, size_t begin, size_t end) {
  for (; begin < end; begin += kTileVectors * kLanes) {
    // An optimiser asks for one query at a time, and should not pay for a whole tile.
    if (end - begin <= kLanes) return weighted_tile<1>(job, begin, end);
    weighted_tile<kTileVectors>(job, begin, least(end, begin + kTileVectors * kLanes));
  }
}

}  // namespace fewfield::FEWFIELD_VARIANT
