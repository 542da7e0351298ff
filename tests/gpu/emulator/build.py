"""Builds the emulator and the kernels with g++, and keeps the results by their content."""

import fcntl
import hashlib
import os
import subprocess
import sysconfig
from pathlib import Path

FOLDER = Path(__file__).parent

#: The compiler's flags for each way of checking a kernel.
CHECKS = {
    "races": ("-O1", "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"),
    "sanitizers": ("-Og", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
}
_COMMON = ("-std=c++17", "-g1", "-fPIC", "-ffp-contract=off", "-fno-exceptions", f"-I{FOLDER}")


def runtime_library(cache, hooks):
    """`hooks` gives the C signature of each of CuPy's functions that is to be replaced."""
    text = "".join(f'#include "{name}"\n' for name in ("hooks.hpp", "warp.cpp", "memory.cpp"))
    text += "".join(f"HOOK({name}, {signature})\n" for name, signature in hooks.items())
    flags = ("-O2", "-fno-semantic-interposition", f"-I{sysconfig.get_path('include')}")
    return _library(cache, text, flags, ("-ldl",))


def kernel_library(cache, source, name, architecture, checks):
    text = f'#include "cuda.hpp"\n{source}\n'
    text += f'extern "C" void entry(void** parameters) {{ call({name}, parameters); }}\n'
    flags = (*CHECKS[checks], f"-D__CUDA_ARCH__={architecture}0", "-fvisibility-inlines-hidden")
    # Linked without -fsanitize=thread, its calls go to memory.cpp.
    return _library(cache, text, flags, CHECKS[checks] if checks == "sanitizers" else ())


def sanitizer_environment():
    """AddressSanitizer must be loaded first, and the C++ library before it looks for `throw`."""
    libraries = (_output("g++", f"-print-file-name={n}") for n in ("libasan.so", "libstdc++.so"))
    return {
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0:alloc_dealloc_mismatch=0",
    }


def source_lines(library, offset):
    return _output("addr2line", "--inlines", "--exe", library, hex(offset))


def _library(cache, text, flags, link_flags):
    own_sources = [path.read_text() for path in sorted(FOLDER.glob("*.[ch]pp"))]
    key = repr((text, _COMMON, flags, link_flags, own_sources, _output("g++", "--version")))
    library = cache / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.so"
    source, unlinked, linked = (library.with_suffix(suffix) for suffix in (".cpp", ".o", ".new"))
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # parallel test processes may want the same library
        if not library.exists():
            source.write_text(text)
            _output("g++", *_COMMON, *flags, "-c", source, "-o", unlinked)
            _output("g++", "-shared", unlinked, *link_flags, "-o", linked)
            unlinked.unlink()
            linked.replace(library)
    return library


def _output(*command):
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
