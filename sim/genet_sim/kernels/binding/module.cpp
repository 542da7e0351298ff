// The Python binding: runs a named kernel of a named build, with the GIL released.
#include <nanobind/nanobind.h>

#include <cstring>
#include <stdexcept>

#include "binding/instruction_sets.hpp"
#include "binding/registry.hpp"

namespace nb = nanobind;

namespace {

struct Build {
    const char* name;
    bool (*runs)();
    const CpuKernel* (*find)(const char* name);
};

// Those that CMake chose to compile, fastest first.
constexpr Build builds[] = {
#ifdef HAS_AVX512
    {"avx512", runs_avx512, find_avx512_kernel},
#endif
#ifdef HAS_AVX2
    {"avx2", runs_avx2, find_avx2_kernel},
#endif
#ifdef HAS_PORTABLE
    {"portable", runs_portable, find_portable_kernel},
#endif
};

nb::tuple runnable_builds() {
    nb::list names;
    for (const Build& build : builds)
        if (build.runs()) names.append(build.name);
    if (names.size() == 0)
        throw std::runtime_error(
            "the kernels were compiled for another processor; reinstall genet-hw in a new environment");
    return nb::tuple(names);
}

void run(const char* build_name, const char* name, nb::bytes arguments, int first, int end) {
    const CpuKernel* kernel = nullptr;
    for (const Build& build : builds)
        if (std::strcmp(build.name, build_name) == 0 && build.runs()) kernel = build.find(name);
    if (!kernel || kernel->argument_bytes != arguments.size())
        throw std::runtime_error("the compiled kernels do not match their source; reinstall genet-hw");
    const void* bytes = arguments.c_str();
    nb::gil_scoped_release released;
    for (int unit = first; unit < end; ++unit) kernel->run(bytes, unit);
}

}  // namespace

// Through this macro LANES_MODULE is expanded before nanobind pastes it.
#define NAMED_MODULE(name, variable) NB_MODULE(name, variable)

NAMED_MODULE(LANES_MODULE, module) {
    module.attr("BUILDS") = runnable_builds();
    module.def("run", run);
}
