// How the binding finds each instruction set's build of the kernels.
//
// The table is constant data, so loading the module runs no code of a newer instruction set.
#pragma once

struct CpuKernel {
    const char* name;
    unsigned long argument_bytes;
    void (*run)(const void* arguments, int unit);
};

// The kernel of that name, or null.
const CpuKernel* find_portable_kernel(const char* name);
const CpuKernel* find_avx2_kernel(const char* name);
const CpuKernel* find_avx512_kernel(const char* name);
