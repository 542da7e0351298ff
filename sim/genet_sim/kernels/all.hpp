// Every kernel source. The CPU build, the GPU compiler and the tests all start from this list.
#pragma once
#include "genet/genet.hpp"
#include "gls/tours.hpp"
#include "gls/workforce.hpp"
#include "gls/partial.hpp"
#include "gga/gga.hpp"
#include "ctlea/ctlea.hpp"
#include "ctlea/baselines.hpp"
#include "annealing/annealing.hpp"
#include "ichea/ichea.hpp"
#include "genet/general.hpp"
