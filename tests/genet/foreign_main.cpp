// Runs one kernel on arguments from standard input, and writes its arrays to standard output.
// It lets builds that Python cannot load here be compared with those that it can.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "binding/build.cpp"

int main(int, char** words) {
    const CpuKernel* kernel = LANES_FIND(words[1]);
    std::vector<char> arguments(kernel->argument_bytes);
    if (!std::fread(arguments.data(), arguments.size(), 1, stdin)) return 1;
    std::vector<std::vector<char>> arrays;
    for (long long head[2]; std::fread(head, sizeof head, 1, stdin);) {
        char* array = arrays.emplace_back(head[1]).data();
        if (head[1] && !std::fread(array, head[1], 1, stdin)) return 1;
        std::memcpy(&arguments[head[0]], &array, sizeof array);
    }
    for (int unit = 0; unit < std::atoi(words[2]); ++unit) kernel->run(arguments.data(), unit);
    for (const auto& array : arrays) std::fwrite(array.data(), 1, array.size(), stdout);
}
