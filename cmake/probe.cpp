// A compiler that builds this has what the kernel needs: C++17, its library, and GNU vectors.
#include <optional>

using Pair = double __attribute__((vector_size(16)));

int main(int count, char**) {
  const Pair pair{double(count), 2};
  return int(std::optional((pair < 1 ? pair : -pair)[0]).value());
}
