// Sums of box volumes without any rounding, for the choices that doubles cannot settle.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace hv {

// A non-negative integer times a power of 2^32, or infinity.
class Exact {
 public:
  void add_box(const double* lower, const double* upper, std::size_t p) {
    bool is_unbounded = false;
    for (std::size_t j = 0; j < p; ++j) {
      if (!(lower[j] < upper[j])) return;
      is_unbounded |= std::isinf(lower[j]);
    }
    if ((is_infinite_ |= is_unbounded)) return;
    Exact volume = width(lower[0], upper[0]);
    for (std::size_t j = 1; j < p; ++j) volume = volume.times(width(lower[j], upper[j]));
    add(volume, 1);
  }

  // The other is finite, and no larger.
  void subtract(const Exact& other) { add(other, -1); }

  // Negative, zero or positive, as this is less than, equal to or greater than the other.
  int compare(const Exact& other) const {
    if (is_infinite_ || other.is_infinite_) return int(is_infinite_) - int(other.is_infinite_);
    for (int place = std::max(end(), other.end()); place-- > std::min(first_, other.first_);) {
      if (digit(place) != other.digit(place)) return digit(place) < other.digit(place) ? -1 : 1;
    }
    return 0;
  }

 private:
  static Exact magnitude(double x) {
    int power = 0;
    const auto mantissa = uint64_t(std::ldexp(std::frexp(std::abs(x), &power), 53));
    const int shift = (power - 53) & 31;
    Exact result;
    result.first_ = (power - 53 - shift) / 32;
    const uint64_t rest = mantissa >> (32 - shift);
    result.digits_ = {uint32_t(mantissa << shift), uint32_t(rest), uint32_t(rest >> 32)};
    result.trim();
    return result;
  }

  static Exact width(double lower, double upper) {
    if (upper <= 0) return width(-upper, -lower);
    Exact result = magnitude(upper);
    result.add(magnitude(lower), lower < 0 ? 1 : -1);
    return result;
  }

  int end() const { return first_ + int(digits_.size()); }
  uint32_t digit(int place) const {
    return place >= first_ && place < end() ? digits_[std::size_t(place - first_)] : 0;
  }

  // The result may not be negative.
  void add(const Exact& other, int sign) {
    if (other.digits_.empty()) return;
    if (digits_.empty()) first_ = other.first_;
    if (other.first_ < first_) {
      digits_.insert(digits_.begin(), std::size_t(first_ - other.first_), 0);
      first_ = other.first_;
    }
    digits_.resize(std::size_t(std::max(end(), other.end()) + 1 - first_));
    int64_t carry = 0;
    for (std::size_t k = 0; k < digits_.size(); ++k, carry >>= 32) {
      carry += int64_t(digits_[k]) + sign * int64_t(other.digit(first_ + int(k)));
      digits_[k] = uint32_t(carry);
    }
    trim();
  }

  Exact times(const Exact& other) const {
    Exact product;
    product.first_ = first_ + other.first_;
    product.digits_.resize(digits_.size() + other.digits_.size());
    for (std::size_t a = 0; a < digits_.size(); ++a) {
      uint64_t carry = 0;
      for (std::size_t b = 0; b < other.digits_.size(); ++b, carry >>= 32) {
        carry += uint64_t(digits_[a]) * other.digits_[b] + product.digits_[a + b];
        product.digits_[a + b] = uint32_t(carry);
      }
      product.digits_[a + other.digits_.size()] = uint32_t(carry);
    }
    product.trim();
    return product;
  }

  void trim() {
    while (!digits_.empty() && !digits_.back()) digits_.pop_back();
    const auto low = std::find_if(digits_.begin(), digits_.end(), [](uint32_t d) { return d; });
    first_ += int(low - digits_.begin());
    digits_.erase(digits_.begin(), low);
  }

  std::vector<uint32_t> digits_;  // the least first
  int first_ = 0;                 // its place
  bool is_infinite_ = false;
};

}  // namespace hv
