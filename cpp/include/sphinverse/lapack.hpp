// The seam to an optimised BLAS and LAPACK.
#pragma once

namespace sphinverse {

/// Fortran routines with 32-bit integers, for the large dense steps. Eigen stands in for those left
/// null, a few times slower. They are only ever called outside the library's parallel loops.
struct Lapack {
  using Int = const int*;
  using Flag = const char*;
  using In = const double*;

  void (*dgemm)(Flag, Flag, Int, Int, Int, In, In, Int, In, Int, In, double*, Int) = nullptr;
  void (*dsyrk)(Flag, Flag, Int, Int, In, In, Int, In, double*, Int) = nullptr;
  void (*dsyevd)(Flag, Flag, Int, double*, Int, double*, double*, Int, int*, Int, int*) = nullptr;
  void (*dpstrf)(Flag, Int, double*, Int, int*, int*, In, double*, int*) = nullptr;
  // The next two are accepted, but not called.
  void (*dgeqrt)(Int, Int, Int, double*, Int, double*, Int, double*, int*) = nullptr;
  void (*dgemqrt)(Flag, Flag, Int, Int, Int, Int, In, Int, In, Int, double*, Int, double*,
                  int*) = nullptr;
  void (*dpotrf)(Flag, Int, double*, Int, int*) = nullptr;
  void (*dtrtri)(Flag, Flag, Int, double*, Int, int*) = nullptr;
  void (*dtrsm)(Flag, Flag, Flag, Flag, Int, Int, In, In, Int, double*, Int) = nullptr;
  void (*dsygst)(Int, Flag, Int, double*, Int, In, Int, int*) = nullptr;
};

}  // namespace sphinverse
