// C functions that stand in for CuPy's bindings to CUDA, and forward each call to Python.
#pragma once
#include <Python.h>

#include <type_traits>

inline PyObject* boxed(long long number) { return PyLong_FromLongLong(number); }
inline PyObject* boxed(void*) { return Py_NewRef(Py_None); }  // Cython's optional arguments
inline PyObject* boxed(PyObject* object) { return Py_NewRef(object); }

template <int Number, class Signature>
struct Hook;

template <int Number, class Result, class... Argument>
struct Hook<Number, Result(Argument...)> {
    static inline PyObject* target;

    static Result call(Argument... given) {
        PyObject* arguments[] = {boxed(given)..., Py_NewRef(Py_None)};  // never empty
        PyObject* result = PyObject_Vectorcall(target, arguments, sizeof...(given), nullptr);
        for (PyObject* argument : arguments) Py_DECREF(argument);
        if constexpr (std::is_pointer_v<Result>) {
            return result;
        } else {
            // The values on which Cython's callers look for an exception.
            if (!result) return sizeof(Result) == sizeof(int) ? -1 : 0;
            const Result number = PyLong_AsLongLong(result);
            Py_DECREF(result);
            return number;
        }
    }
};

// Defines a function that points the hook at a Python callable and gives it as a Cython capsule.
#define HOOK(name, ...)                                                 \
    extern "C" PyObject* hook_##name(PyObject* target) {                \
        using This = Hook<__LINE__, __VA_ARGS__>;                       \
        This::target = Py_NewRef(target);                               \
        return PyCapsule_New((void*)This::call, #__VA_ARGS__, nullptr); \
    }

// All that genet_host.cuda asks of the driver without CuPy.
extern "C" {
int device_count;
int cuInit(unsigned) { return device_count ? 0 : 100; }
int cuDeviceGetCount(int* count) { return *count = device_count, 0; }
}
