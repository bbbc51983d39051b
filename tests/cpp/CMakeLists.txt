file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(sphinverse_tests ${test_sources})
target_link_libraries(sphinverse_tests PRIVATE sphinverse::core)
target_compile_options(sphinverse_tests PRIVATE $<$<NOT:$<BOOL:${MSVC}>>:-O1>)

foreach(level baseline avx2 avx512)
  add_test(NAME core_${level} COMMAND sphinverse_tests)
  set_tests_properties(core_${level} PROPERTIES ENVIRONMENT SPHINVERSE_SIMD=${level}
                                                SKIP_REGULAR_EXPRESSION "^skipped")
endforeach()

# The installed package, as an outside program uses it. Such a program has no sanitizer runtime.
if(NOT SPHINVERSE_SANITIZE)
  set(prefix "${CMAKE_CURRENT_BINARY_DIR}/installed")
  add_test(NAME install
           COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${prefix}
                   --config $<CONFIG>)
  add_test(NAME example
           COMMAND ${CMAKE_CTEST_COMMAND} --build-and-test ${PROJECT_SOURCE_DIR}/examples/cpp
                   ${CMAKE_CURRENT_BINARY_DIR}/example --build-generator ${CMAKE_GENERATOR}
                   --build-makeprogram ${CMAKE_MAKE_PROGRAM} --build-config $<CONFIG>
                   --build-options -DCMAKE_PREFIX_PATH=${prefix} -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
                                   -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
                   --test-command regional_fit ${CMAKE_CURRENT_BINARY_DIR})
  set_tests_properties(install PROPERTIES FIXTURES_SETUP package)
  set_tests_properties(example PROPERTIES FIXTURES_REQUIRED package FIXTURES_SETUP example_files)
  if(SPHINVERSE_PYTHON)
    add_test(NAME example_agrees_with_python
             COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/compare_example.py
                     ${CMAKE_CURRENT_BINARY_DIR})
    set_tests_properties(example_agrees_with_python PROPERTIES FIXTURES_REQUIRED example_files)
  endif()
endif()
