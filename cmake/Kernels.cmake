# Compiles cpp/src/kernels once for each instruction set; support/dispatch.hpp picks at run time.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS cpp/src/kernels/*.cpp)

function(sphinverse_add_kernels level)
  set(target sphinverse_kernels_${level})
  add_library(${target} OBJECT ${kernel_sources})
  target_include_directories(${target} PRIVATE cpp/src cpp/include)
  target_compile_definitions(${target} PRIVATE SPHINVERSE_KERNEL_LEVEL=${level})
  target_compile_options(${target} PRIVATE ${ARGN}
                         $<$<NOT:$<BOOL:${MSVC}>>:-ffp-contract=fast -Wno-psabi>)
  target_sources(sphinverse_core PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

sphinverse_add_kernels(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  sphinverse_add_kernels(avx2 -mavx2 -mfma)
  sphinverse_add_kernels(avx512 -mavx512f -mavx512dq -mavx2 -mfma)
  target_compile_definitions(sphinverse_core PRIVATE SPHINVERSE_X86_KERNELS)
endif()
