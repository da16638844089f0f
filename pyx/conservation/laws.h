/* The built-in laws, included once for each instruction set. sweep_loops.h makes a sweep of each. */
#include "limiters.h"

#define LAW(name) ISA(burgers_##name)
#include "conservation/laws/burgers.h"
#include "conservation/sweep_loops.h"

#define LAW(name) ISA(advection_##name)
#include "conservation/laws/advection.h"
#include "conservation/sweep_loops.h"

#define LAW(name) ISA(level_water_##name)
#define HAS_BED 0 /* level and without friction */
#include "conservation/laws/shallow_water.h"
#include "conservation/sweep_loops.h"
#undef HAS_BED

#define LAW(name) ISA(shallow_water_##name)
#define HAS_BED 1
#include "conservation/laws/shallow_water.h"
#include "conservation/sweep_loops.h"
#undef HAS_BED

#define LAW(name) ISA(euler_##name)
#define DIMENSIONS 1
#include "conservation/laws/euler.h"
#include "conservation/sweep_loops.h"
#undef DIMENSIONS

#define LAW(name) ISA(planar_euler_##name)
#define DIMENSIONS 2
#include "conservation/laws/euler.h"
#include "conservation/sweep_loops.h"
#undef DIMENSIONS
