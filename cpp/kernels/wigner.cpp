#include "kernels/wigner.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <vector>

namespace fewfield {
namespace {

using Complex = std::complex<double>;
using std::size_t;

constexpr double kHalfPi = 1.5707963267948966;
// Below this many steps of the recurrence, starting a thread costs more than it saves.
constexpr double kStepsWorthThreads = 2e5;
constexpr double kLeastExponent = -650;

double real(size_t count) { return static_cast<double>(count); }
double parity(long power) { return power % 2 == 0 ? 1.0 : -1.0; }

// What all orders share.
struct Tables {
  explicit Tables(const WignerTransform& job) {
    const size_t count = (job.n_rings + 1) / 2;
    if (job.max_n > kMaxDegree || job.max_m > job.max_n || job.spin > kMaxDegree) {
      throw std::invalid_argument("the order may not pass the degree, nor that 1200");
    }
    for (size_t ring = 0; ring < count; ++ring) {
      const double theta = job.theta[ring];
      if (!(theta >= (ring ? job.theta[ring - 1] : 0) && theta <= kHalfPi + 1e-12)) {
        throw std::invalid_argument("the angles must rise from 0 to pi / 2");
      }
      const double turning = real(job.max_n) * std::sin(theta);
      highest_m.push_back(turning + 12 * std::cbrt(turning) + 16 + real(job.spin));
      cosines.push_back(std::cos(theta));
      log_sines.push_back(std::log(std::max(std::sin(theta / 2), 1e-300)));
      log_cosines.push_back(std::log(std::cos(theta / 2)));
    }
    log_factorials.push_back(0);
    for (size_t k = 1; k <= 2 * job.max_n; ++k) {
      log_factorials.push_back(log_factorials.back() + std::log(real(k)));
    }
  }

  // Past its highest m, every function on a ring is under the rounding error.
  std::vector<double> highest_m, cosines, log_sines, log_cosines, log_factorials;
};

// The recurrence of d^n_{m,s} on the northern rings gives four functions, by symmetry: those of
// (m, s) and (-m, -s) there, and of (m, -s) and (-m, s) on their mirror images.
class Order {
 public:
  Order(const WignerTransform& job, const Tables& tables, size_t m, size_t side)
      : job_(job),
        tables_(tables),
        m_(static_cast<long>(m)),
        s_(static_cast<long>(job.spin) * (side ? -1 : 1)),
        first_(std::max(m, job.spin)),
        count_(job.max_n + 1 - first_),
        north_((job.n_rings + 1) / 2) {
    const size_t width = 2 * job.max_m + 1, own = side * width + job.max_m,
                 other = (1 - side) * width + job.max_m;
    const double sign = parity(m_ - s_);
    columns_[0] = {own + m, 1, false};
    columns_[1] = {other + m, 1, true};
    columns_[2] = {other - m, sign, false};
    columns_[3] = {own - m, sign, true};
    const double mm = real(m * m), ss = real(job.spin * job.spin), ms = double(m_ * s_);
    double below = 0;
    for (size_t i = 0; i < count_; ++i) {
      const double n = real(first_ + i), up = (n + 1) * (n + 1);
      const double above = std::sqrt((up - mm) * (up - ss) / (up * (4 * up - 1)));
      steps_[3 * i] = 1 / above;
      steps_[3 * i + 1] = ms == 0 ? 0 : -ms / (n * (n + 1) * above);
      steps_[3 * i + 2] = below * steps_[3 * i];
      below = above;
    }
    std::fill_n(terms_, kRingColumns * count_, 0.0);
  }

  void analyse(const Kernels& kernels) {
    each_block([&](const WignerJob& block, size_t begin) {
      each_value(begin, block.n_rings, [](Complex& value, double sign, double& re, double& im) {
        re = sign * value.real();
        im = sign * value.imag();
      });
      kernels.sum_over_rings(block);
    });
    each_term([](Complex& term, double sign, double* parts) {
      term += sign * Complex(parts[0], parts[1]);
    });
  }

  void synthesise(const Kernels& kernels) {
    each_term([](Complex& term, double sign, double* parts) {
      parts[0] = sign * term.real();
      parts[1] = sign * term.imag();
    });
    each_block([&](const WignerJob& block, size_t begin) {
      kernels.sum_over_degrees(block);
      each_value(begin, block.n_rings, [](Complex& value, double sign, double& re, double& im) {
        value = sign * Complex(re, im);
      });
    });
  }

 private:
  struct Column {
    size_t row;
    double sign;
    bool is_south;
  };

  size_t n_columns() const { return m_ == 0 ? 2 : 4; }

  template <class Work>
  void each_block(Work work) {
    const auto a = static_cast<size_t>(std::labs(m_ - s_));
    const auto b = static_cast<size_t>(std::labs(m_ + s_));
    const auto& logs = tables_.log_factorials;
    const double size = (std::log(real(first_) + 0.5) + logs[2 * first_] - logs[a] - logs[b]) / 2;
    const double sign = s_ < m_ ? parity(m_ - s_) : 1;
    size_t begin = 0;
    while (begin < north_ && tables_.highest_m[begin] < double(m_)) ++begin;
    for (; begin < north_; begin += kRingBlock) {
      const size_t count = std::min(kRingBlock, north_ - begin);
      rings_ = {};
      for (size_t i = 0, ring = begin; i < count; ++i, ++ring) {
        const double exponent =
            size + real(a) * tables_.log_sines[ring] + real(b) * tables_.log_cosines[ring];
        rings_.cosines[i] = tables_.cosines[ring];
        rings_.last[i] = exponent < kLeastExponent ? 0 : sign * std::exp(exponent);
      }
      work(WignerJob{steps_, count_, &rings_, count, terms_}, begin);
    }
  }

  template <class Work>
  void each_value(size_t begin, size_t count, Work work) {
    for (size_t c = 0; c < n_columns(); ++c) {
      const Column& column = columns_[c];
      Complex* row = job_.rings + column.row * job_.n_rings;
      // A ring on the equator has no mirror image.
      const size_t end = std::min(begin + count, column.is_south ? job_.n_rings / 2 : north_);
      for (size_t ring = begin; ring < end; ++ring) {
        work(row[column.is_south ? job_.n_rings - 1 - ring : ring], column.sign,
             rings_.values[2 * c][ring - begin], rings_.values[2 * c + 1][ring - begin]);
      }
    }
  }

  template <class Work>
  void each_term(Work work) {
    for (size_t c = 0; c < n_columns(); ++c) {
      Complex* row = job_.terms + columns_[c].row * (job_.max_n + 1) + first_;
      for (size_t i = 0; i < count_; ++i) {
        const double sign = columns_[c].is_south ? parity(static_cast<long>(first_ + i) + m_) : 1;
        work(row[i], sign, terms_ + kRingColumns * i + 2 * c);
      }
    }
  }

  const WignerTransform& job_;
  const Tables& tables_;
  long m_, s_;
  size_t first_, count_, north_;
  Column columns_[4];
  Rings rings_;
  double steps_[3 * (kMaxDegree + 1)], terms_[kRingColumns * (kMaxDegree + 1)];
};

void run(const Kernels& kernels, Workers workers, const WignerTransform& job, bool analyse) {
  const Tables tables(job);
  if (real(job.n_rings) * real(job.max_n) * real(job.max_m) < kStepsWorthThreads) {
    workers.threads = 1;
  }
  const size_t width = analyse ? job.max_n + 1 : job.n_rings;
  Complex* const result = analyse ? job.terms : job.rings;
  parallel_for(workers, job.max_m + 1, [&](size_t m) {
    for (const size_t middle : {job.max_m, 3 * job.max_m + 1}) {
      std::fill_n(result + (middle + m) * width, width, Complex{});
      std::fill_n(result + (middle - m) * width, width, Complex{});
    }
    for (size_t side = 0; side < 2 && job.spin <= job.max_n; ++side) {
      Order order(job, tables, m, side);
      analyse ? order.analyse(kernels) : order.synthesise(kernels);
    }
  });
}

}  // namespace

void wigner_analysis(const Kernels& kernels, const Workers& workers, const WignerTransform& job) {
  run(kernels, workers, job, true);
}

void wigner_synthesis(const Kernels& kernels, const Workers& workers, const WignerTransform& job) {
  run(kernels, workers, job, false);
}

}  // namespace fewfield
