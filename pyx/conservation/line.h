/* One line of cells, as cells.pyx hands it to a law's sweep. quincunx._kernel_data.conservation describes the data. */
#include <float.h>
#include <math.h>
#include <stddef.h>

enum { QX_OUTFLOW, QX_WALL, QX_PERIODIC, QX_GIVEN };
enum { QX_FLAT = 1, QX_TROUBLED = 2 }; /* marks: the cell is to have no slope; its new state is not physical */

/* A line is swept a tile at a time, through four stages of a few rows that stay in the first-level cache. */
enum { QX_TILE = 188, QX_TILE_PITCH = 200, QX_SCRATCH = 19 * QX_TILE_PITCH };

#define QX_ROUNDING 2e-15
#define QX_UNDERFLOW 1e-300
#define QX_DRY 1e-12

typedef struct {
    double *before, *after; /* field f of cell i is at [f * pitch + i], with padding beyond both ends */
    ptrdiff_t pitch, n;
    double dx, ratio; /* the ratio is dt / dx */
    double gravity, gamma;
    const double *speed, *roughness;
    double *bed;
    int ends[2];
    const double *given[2];
    const double *entry_froude, *is_lake, *lake;
    unsigned char *marks;
    int has_flat_cells;
    double *scratch;
    double fastest; /* results: the speed of the fastest wave, and whether any cell was marked as troubled */
    int is_troubled;
} qx_line;

typedef void (*qx_sweep)(qx_line *);

/* For the left end (side 0) and the right: the cell there, and the direction into the line. */
static inline ptrdiff_t qx_end_cell(const qx_line *line, int side) { return side ? line->n - 1 : 0; }
static inline int qx_inward(int side) { return side ? -1 : 1; }

#define QX_LOOPS "conservation/laws.h"
#include "each_isa.h"

#define qx_sweep_of(law, avx2) QX_CHOOSE(law##_sweep, avx2)
#define qx_burgers(avx2) qx_sweep_of(burgers, avx2)
#define qx_advection(avx2) qx_sweep_of(advection, avx2)
#define qx_level_water(avx2) qx_sweep_of(level_water, avx2)
#define qx_shallow_water(avx2) qx_sweep_of(shallow_water, avx2)
#define qx_euler(avx2) qx_sweep_of(euler, avx2)
#define qx_planar_euler(avx2) qx_sweep_of(planar_euler, avx2)
