/* The arithmetic of a small system. Each loop is compiled once for each size, so that its sums stay in registers. */
#ifndef QX_SHORT_ROWS_H
#define QX_SHORT_ROWS_H

#include <math.h>
#include <stddef.h>

#ifdef __GNUC__
#define QX_ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define QX_ALWAYS_INLINE static inline
#endif

#define QX_VECTOR_ROW 12 /* numbers; a shorter row gains nothing from vector arithmetic */
#define QX_EACH_SIZE(X) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11)

/* out = base + h sum(weights[j] rows[j]), for one row or more.
 *
 * The last row may only just have been computed, so it is added last. Rows are read a number at a time, as they were
 * written (hence `volatile`): a vector load would have to wait until those stores had reached the cache. */
QX_ALWAYS_INLINE void qx_sum_rows(ptrdiff_t n, double *out, const volatile double *base, double h,
                                  const double *weights, double **rows, ptrdiff_t count)
{
    double total[QX_VECTOR_ROW];
    for (ptrdiff_t i = 0; i < n; i++)
        total[i] = 0;
    for (ptrdiff_t j = 0; j < count - 1; j++) {
        const volatile double *row = rows[j];
        for (ptrdiff_t i = 0; i < n; i++)
            total[i] += weights[j] * row[i];
    }
    const volatile double *last_row = rows[count - 1];
    double last_weight = h * weights[count - 1];
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = ((base ? base[i] : 0) + h * total[i]) + last_weight * last_row[i];
}

static inline void qx_combine_short(double *out, const double *base, double h, const double *weights, double **rows,
                                    ptrdiff_t count, ptrdiff_t n)
{
#define QX_CASE(size) case size: qx_sum_rows(size, out, base, h, weights, rows, count); break;
    switch (n) { QX_EACH_SIZE(QX_CASE) }
#undef QX_CASE
}

/* The tolerances of a small system of real numbers. */
typedef struct {
    double atol[QX_VECTOR_ROW], rtol[QX_VECTOR_ROW], per_component;
} qx_tolerance;

QX_ALWAYS_INLINE double qx_error_of_size(ptrdiff_t n, const qx_tolerance *tolerance, double h, const double *weights,
                                         double **rows, ptrdiff_t count, const volatile double *y,
                                         const volatile double *y_new)
{
    double scale[QX_VECTOR_ROW], error[QX_VECTOR_ROW], total = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        double before = fabs(y[i]), after = fabs(y_new[i]);
        double size = tolerance->atol[i] + tolerance->rtol[i] * (before > after ? before : after);
        scale[i] = (size <= 1e-300 ? 0 : tolerance->per_component / size) + 0 * after;
    }
    qx_sum_rows(n, error, NULL, h, weights, rows, count);
    for (ptrdiff_t i = 0; i < n; i++) {
        double ratio = error[i] * scale[i];
        total = i ? total + ratio * ratio : ratio * ratio;
    }
    return total;
}

/* The `norm` of runge_kutta.pyx, of h sum(weights[j] rows[j]), which is never stored. */
static inline double qx_short_error(const qx_tolerance *tolerance, double h, const double *weights, double **rows,
                                    ptrdiff_t count, const double *y, const double *y_new, ptrdiff_t n)
{
#define QX_CASE(size) case size: return qx_error_of_size(size, tolerance, h, weights, rows, count, y, y_new);
    switch (n) { QX_EACH_SIZE(QX_CASE) }
#undef QX_CASE
    return NAN;
}

/* An explicit Runge-Kutta method on a compiled function. The names are those of runge_kutta.pyx. */
typedef struct {
    int (*fun)(double t, double *y, double *dydt, void *data);
    void *data;
    const double *a, *c;
    ptrdiff_t n, columns, last_is_new;
    double **slopes, *spare;
    int status; /* of the call that failed */
} qx_stages;

QX_ALWAYS_INLINE ptrdiff_t qx_stages_of_size(ptrdiff_t n, qx_stages *method, ptrdiff_t first, ptrdiff_t stop, double t,
                                             double t_new, double h, const double *y, double *y_new)
{
    for (ptrdiff_t i = first; i < stop; i++) {
        double *stage = i == method->last_is_new ? y_new : method->spare;
        double *slope = method->slopes[i];
        double c = method->c[i];
        qx_sum_rows(n, stage, y, h, method->a + i * method->columns, method->slopes, i);
        slope[0] = slope[n - 1] = NAN; /* numba returns 0 from a function that raised */
        int status = method->fun(c == 1 ? t_new : t + c * (t_new - t), stage, slope, method->data);
        if (status) {
            method->status = status;
            return i;
        }
    }
    return stop;
}

/* Find stages first .. stop - 1, with first at least 1. Returns stop, or the stage at which the function failed. */
static inline ptrdiff_t qx_find_stages(qx_stages *method, ptrdiff_t first, ptrdiff_t stop, double t, double t_new,
                                       double h, const double *y, double *y_new)
{
#define QX_CASE(size) case size: return qx_stages_of_size(size, method, first, stop, t, t_new, h, y, y_new);
    switch (method->n) { QX_EACH_SIZE(QX_CASE) }
#undef QX_CASE
    return first;
}

#endif
