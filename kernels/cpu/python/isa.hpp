// Which builds of the kernel this processor can run. CMakeLists.txt has the matching flags.
#pragma once

#include <string>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace hv {

inline bool can_run(const std::string& variant) {
#if defined(__x86_64__)
  unsigned a = 0, b = 0, c = 0, d = 0;
  if (variant != "baseline" && __get_cpuid(1, &a, &b, &c, &d) && c & bit_OSXSAVE) {
    unsigned saved = 0;  // the registers that the operating system preserves
    asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return false;
    constexpr unsigned kAvx2 = bit_AVX2 | bit_BMI | bit_BMI2;
    constexpr unsigned kAvx512 = kAvx2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    if (variant == "avx2") return (b & kAvx2) == kAvx2 && (saved & 0x06) == 0x06;
    if (variant == "avx512") return (b & kAvx512) == kAvx512 && (saved & 0xe6) == 0xe6;
  }
#endif
  return variant == "baseline";
}

}  // namespace hv
