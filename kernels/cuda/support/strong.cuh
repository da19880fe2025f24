// Loads and stores of a word that another warp or block may use at the same time.
//
// Two accesses to a word may be concurrent only if both are strong and of the same size (PTX ISA,
// section 8.7, "Morally strong operations"). Atomics and volatile accesses are strong (8.4.2).
// __ldcg, __ldcv and __stcg are not: they are cache hints, and the assembler may lift such a load
// out of a loop that waits for it to change.
//
// These two are relaxed, so they order no other memory: the word must be the whole message.
// docs/cuda-kernels.md lists every word that is shared.
#pragma once

template <class Integer>
__device__ inline Integer load_relaxed(const Integer* word) {
  return *(const volatile Integer*)word;
}

template <class Integer>
__device__ inline void store_relaxed(Integer* word, Integer value) {
  *(volatile Integer*)word = value;
}
