// Drives the register bus of a Verilated core, for compiled.py.
#include <cstdint>

#include "Vtop.h"

namespace {

struct Core {
    VerilatedContext context;
    Vtop top{single_threaded(context)};

    static VerilatedContext* single_threaded(VerilatedContext& context) {
        context.threads(1);
        return &context;
    }

    void tick() {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    }
};

}  // namespace

extern "C" {

Core* genet_open() {
    Core* core = new Core;
    core->top.bus___05Fvalid = 0;
    core->top.rst = 1;
    core->tick();
    core->top.rst = 0;
    return core;
}

void genet_close(Core* core) {
    Verilated::threadContextp(&core->context);
    delete core;
}

// Returns false if a word takes more than `patience` clocks.
bool genet_burst(Core* core, bool write, uint32_t address, uint32_t* words, uint32_t count, uint32_t patience) {
    Vtop& top = core->top;
    top.bus___05Fwrite = write;
    for (uint32_t at = 0; at < count; ++at) {
        top.bus___05Fvalid = 1;
        top.bus___05Faddress = address + at;
        top.bus___05Fwrite_data = write ? words[at] : 0;
        for (uint32_t waited = 0; !top.bus___05Fready; ++waited) {
            if (waited == patience) return false;
            core->tick();
        }
        if (!write) words[at] = top.bus___05Fread_data;
        core->tick();
    }
    top.bus___05Fvalid = 0;
    return true;
}

void genet_wait(Core* core, uint32_t clocks) {
    while (clocks-- && core->top.running) core->tick();
}
}
