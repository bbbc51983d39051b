// SciPy's own BLAS and LAPACK, so that the wheel carries none and the process has one.
#pragma once

#include "binding.hpp"
#include "sphinverse/lapack.hpp"

namespace sphinverse::bindings {

// Needs the GIL. A routine is left to Eigen unless its signature shows 32-bit integers.
inline Lapack scipy_lapack() {
  const auto take = [](const char* module, const char* name, auto& routine) {
    const py::dict table = py::module_::import(module).attr("__pyx_capi__");
    if (!table.contains(name)) return;
    const py::capsule capsule = table[name];
    const std::string signature = capsule.name();
    if (signature.find("(int *") == std::string::npos &&
        signature.find(", int *") == std::string::npos) {
      return;
    }
    routine = reinterpret_cast<std::remove_reference_t<decltype(routine)>>(capsule.get_pointer());
  };
  Lapack lapack;
  take("scipy.linalg.cython_blas", "dgemm", lapack.dgemm);
  take("scipy.linalg.cython_blas", "dsyrk", lapack.dsyrk);
  take("scipy.linalg.cython_lapack", "dsyevd", lapack.dsyevd);
  take("scipy.linalg.cython_lapack", "dpstrf", lapack.dpstrf);
  take("scipy.linalg.cython_lapack", "dpotrf", lapack.dpotrf);
  take("scipy.linalg.cython_lapack", "dtrtri", lapack.dtrtri);
  take("scipy.linalg.cython_blas", "dtrsm", lapack.dtrsm);
  take("scipy.linalg.cython_lapack", "dsygst", lapack.dsygst);
  return lapack;
}

}  // namespace sphinverse::bindings
