cmake_minimum_required(VERSION 3.18)
project(genet_hw LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "genet-hw's kernels use vector extensions that need GCC or Clang")
endif()

set(GENET_BUILDS all CACHE STRING
  "The instruction sets to compile for: all, those runnable on this processor, or its fastest")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(kernels ${CMAKE_CURRENT_SOURCE_DIR}/sim/genet_sim/kernels)

find_package(Python 3.11 COMPONENTS Interpreter Development.Module REQUIRED)
find_package(nanobind CONFIG REQUIRED)
include(CheckCXXSourceRuns)
include(CheckCXXSymbolExists)
include_directories(${kernels})

# A build is one instruction set at its native vector width. The list goes from slow to fast.
set(builds portable)
set(portable_bytes 16)
set(avx2_bytes 32)
set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt)
set(avx512_bytes 64)
set(avx512_flags ${avx2_flags} -mavx512f -mavx512bw -mavx512vl -mprefer-vector-width=512)

check_cxx_symbol_exists(__x86_64__ "" targets_x86_64)
if(targets_x86_64 AND GENET_BUILDS STREQUAL "all")
  list(APPEND builds avx2 avx512)
elseif(targets_x86_64)
  set(CMAKE_REQUIRED_INCLUDES ${kernels})
  foreach(build avx2 avx512)
    check_cxx_source_runs(
      "#include \"binding/instruction_sets.hpp\"\nint main() { return !runs_${build}(); }" can_run_${build})
    if(can_run_${build})
      list(APPEND builds ${build})
    endif()
  endforeach()
endif()
if(GENET_BUILDS STREQUAL "fastest")
  list(GET builds -1 builds)
elseif(NOT GENET_BUILDS MATCHES "^(all|runnable)$")
  message(FATAL_ERROR "GENET_BUILDS must be all, runnable or fastest, not ${GENET_BUILDS}")
endif()

function(add_build module header build)
  set(unit ${module}_${build})
  add_library(${unit} OBJECT ${kernels}/binding/build.cpp)
  target_compile_definitions(${unit} PRIVATE
    LANES_SOURCE="${header}" LANES_FIND=find_${build}_kernel LANES_BYTES=${${build}_bytes})
  # Without contraction, floating-point results are the same in every build.
  target_compile_options(${unit} PRIVATE -O3 -Wall -Wextra -ffp-contract=off ${${build}_flags})
  target_link_libraries(${module} PRIVATE ${unit})
  string(TOUPPER "HAS_${build}" macro)
  target_compile_definitions(${module} PRIVATE ${macro})
endfunction()

# One extension module for each line of all.hpp.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernels}/all.hpp)
file(STRINGS ${kernels}/all.hpp includes REGEX "^#include")
foreach(line ${includes})
  string(REGEX REPLACE ".*\"(.*)\".*" "\\1" header "${line}")
  get_filename_component(name ${header} NAME_WE)
  set(module _cpu_${name})
  nanobind_add_module(${module} ${kernels}/binding/module.cpp)
  target_compile_definitions(${module} PRIVATE LANES_MODULE=${module})
  foreach(build ${builds})
    add_build(${module} ${header} ${build})
  endforeach()
  install(TARGETS ${module} LIBRARY DESTINATION genet_sim)
endforeach()
