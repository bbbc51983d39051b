cmake_minimum_required(VERSION 3.20...4.1)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(sphinverse VERSION ${version} LANGUAGES CXX)

option(SPHINVERSE_PYTHON "Build the Python extension" OFF)
option(SPHINVERSE_TESTS "Build the C++ tests" OFF)
option(SPHINVERSE_OPENMP "Use OpenMP where the compiler has it" ON)
option(SPHINVERSE_WERROR "Treat warnings as errors" OFF)
option(SPHINVERSE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# With CMAKE_UNITY_BUILD, as in pip builds, this many files share one instantiation of Eigen.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 16 CACHE STRING "Files in a unity batch; 0 for all")

if(MSVC)
  add_compile_options(/utf-8 /bigobj)
else()
  add_compile_options(-Wall -Wextra -Wshadow -Wno-unknown-pragmas -fno-math-errno
                      $<$<BOOL:${SPHINVERSE_WERROR}>:-Werror>)
endif()
if(SPHINVERSE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

if(SPHINVERSE_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
endif()
if(SPHINVERSE_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
include(GNUInstallDirs)
include(extern/Eigen.cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "cpp/src/kernels/")
if(WIN32)
  # windows.h makes macros of plain words, such as near, far and small. No other file may see it.
  set_source_files_properties(cpp/src/support/memory.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
add_library(sphinverse_core STATIC ${core_sources})
add_library(sphinverse::core ALIAS sphinverse_core)
set_target_properties(sphinverse_core PROPERTIES EXPORT_NAME core OUTPUT_NAME sphinverse)
target_compile_features(sphinverse_core PUBLIC cxx_std_17)
target_include_directories(sphinverse_core
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE cpp/src)
target_include_directories(sphinverse_core SYSTEM
  PUBLIC $<BUILD_INTERFACE:${SPHINVERSE_EIGEN_HEADERS}>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/sphinverse/extern>)
# Matrices cross the library's boundary, so both sides must allocate alike whatever their -march.
target_compile_definitions(sphinverse_core PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
if(OpenMP_CXX_FOUND)
  target_link_libraries(sphinverse_core PRIVATE OpenMP::OpenMP_CXX)
endif()
include(cmake/Kernels.cmake)
include(cmake/Install.cmake)

if(SPHINVERSE_PYTHON)
  execute_process(COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
                  OUTPUT_VARIABLE pybind11_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE sphinverse::core)
  target_compile_definitions(_core PRIVATE SPHINVERSE_VERSION="${PROJECT_VERSION}")
  # The bindings hold no numerics; light optimisation shortens their build.
  target_compile_options(_core PRIVATE $<$<NOT:$<BOOL:${MSVC}>>:-O1>)
  install(TARGETS _core DESTINATION sphinverse COMPONENT python EXCLUDE_FROM_ALL)
endif()

if(SPHINVERSE_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
