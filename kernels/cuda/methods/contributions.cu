// All contributions in one walk.
//
// Until a point's level, the walks with and without it are the same. So each bound that it kills
// leaves a copy, owned by it, which lives on as if the point were absent.
#include "walk/credit.cuh"

struct Contributions : Crediting<P> {
  static constexpr bool FORKS = true;
  using Crediting::Crediting;

  __device__ Scope scope(const Tables& t, const Row& bound) const {
    return {t.points()[bound.at[LAST]], 0, nullptr};
  }
  __device__ void visit(const Tables& t, const Box& box, bool counts) {
    credit(own, box.owner, counts && box.owner ? measure(t, box, extreme) : 0);
  }
};

WALK_KERNEL run(WALK_PARAMETERS, PARTIALS_PARAMETERS) { WALK(Contributions(PARTIALS)); }
