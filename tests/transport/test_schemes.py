import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import FIRST_ORDER, LIMITERS, LINEAR_SCHEMES, SCHEMES, orders, stopped_by_ctrl_c
from trials import LONG_TRIALS, combinations

from quincunx import InputError, SolverError, StabilityError, transport


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("upwind", [0.44107, 0.24960, 0.13325, 0.069615]), ("lax-wendroff", [0.23751, 0.064015, 0.016254, 0.0040768])],
)
def test_pughs_table(backend, scheme, expected):
    for level, error in enumerate(expected):
        x = np.arange(10 * 2**level) * np.pi / 5 / 2**level
        found = transport.solve(
            0.5, x, 1, initial=np.cos(2 * x), periodic=True, scheme=scheme, dt=0.1 / 2**level, backend=backend
        )
        assert abs(found.u[-1] - np.cos(2 * x - 1)).max() == pytest.approx(error, rel=5e-5)


@pytest.mark.parametrize("scheme", LINEAR_SCHEMES)
@pytest.mark.parametrize("courant", [0.8, -0.35])
@pytest.mark.parametrize("n", [16, 300])
def test_each_linear_scheme_has_its_fourier_symbol(backend, scheme, courant, n):
    theta = 6 * np.pi / n
    steps = 21
    upwind = abs(courant) * (1 - np.exp(-1j * np.sign(courant) * theta))
    centred = 1j * courant * np.sin(theta)
    lax_wendroff = 1 - centred - courant**2 * (1 - np.cos(theta))
    factors = [1, lax_wendroff]
    while len(factors) <= steps:
        factors.append(factors[-2] - 2 * centred * factors[-1])
    factor = {
        "upwind": (1 - upwind) ** steps,
        "leapfrog": factors[steps],
        "lax-wendroff": lax_wendroff**steps,
        "implicit-upwind": (1 + upwind) ** -steps,
        "crank-nicolson": ((2 - centred) / (2 + centred)) ** steps,
    }[scheme]
    mode = np.exp(1j * theta * np.arange(n))
    found = transport.solve(
        courant, range(n), steps, initial=mode.real, periodic=True, scheme=scheme, dt=1, backend=backend
    )
    assert_allclose(found.u[-1], (factor * mode).real, atol=2e-14, rtol=0)


SPEEDS = {
    "rightward": lambda x, t: 0.8 + 0 * x,
    "leftward": lambda x, t: -0.8 + 0 * x,
    "varying": lambda x, t: 0.6 + 0.3 * np.sin(2 * np.pi * x + 3 * t),
    "converging": lambda x, t: np.cos(np.pi * x + 0.2 * t),
    "diverging": lambda x, t: -np.cos(np.pi * x + 0.2 * t),
    "reversing": lambda x, t: np.cos(4 * t) + 0.3 * np.sin(2 * np.pi * x),
}


FLOWS = [*SPEEDS, "varying ring", "reversing ring"]


@pytest.mark.parametrize(
    ("scheme", "flow"), combinations(LINEAR_SCHEMES, FLOWS, one_in=1) + combinations(LIMITERS, FLOWS, one_in=4)
)
def test_order_with_any_speed_a_source_and_either_kind_of_end(scheme, flow):
    """The limiters share all their code but the limiter itself."""
    speed = SPEEDS[flow.removesuffix(" ring")]
    periodic = flow.endswith(" ring")
    k = 2 * np.pi

    def exact(x, t):
        return np.sin(k * x - 2 * t) + t**2

    def source(x, t):
        return (k * speed(x, t) - 2) * np.cos(k * x - 2 * t) + 2 * t

    errors = []
    ends = {"periodic": True} if periodic else {"inflow": (lambda t: exact(0, t), lambda t: exact(1, t))}
    halvings = 2 if LONG_TRIALS or scheme == "implicit-upwind" else 1  # its order is the slowest to show
    for n in (200, 200 * 2**halvings):
        x = np.linspace(0, 1, n + 1)[: n + 1 - periodic]
        found = transport.solve(
            speed, x, 0.7, initial=exact(x, 0), source=source, scheme=scheme, dt=0.5 / n, t_eval=0.7, **ends
        )
        error = abs(found.u[0] - exact(x, 0.7))
        errors.append(error.mean() if scheme in LIMITERS else error.max())  # a limiter flattens each peak
    assert orders(errors)[0] / halvings > (0.95 if scheme in FIRST_ORDER else 1.85 if scheme in LIMITERS else 1.9)


@pytest.mark.parametrize("scheme", ["leapfrog", "lax-wendroff", "crank-nicolson"])
def test_a_speed_of_2t(scheme):
    def exact(x, t):
        return 1 / (1 + (x - t**2) ** 2)

    errors = []
    for n in (200, 400):
        x = np.linspace(-5, 5, n + 1)
        found = transport.solve(
            lambda x, t: 2 * t, x, 1.5, initial=exact(x, 0), inflow=lambda t: exact(-5, t), scheme=scheme
        )
        errors.append(abs(found.u[-1] - exact(x, 1.5)).max())
    assert orders(errors) > 1.9


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_leaves_without_an_echo(scheme, sign):
    x = np.linspace(0, 1, 401)
    found = transport.solve(
        sign, x, 30, initial=np.exp(-200 * (x - 0.5) ** 2), scheme=scheme, courant=0.5, t_eval=[1.1, 30]
    )
    assert abs(found.u[0]).max() < 1e-4
    assert abs(found.u[1]).max() < 1e-6


@pytest.mark.parametrize(
    ("scheme", "courants"),
    [("leapfrog", [0.02, 0.5, 0.99]), ("lax-wendroff", [0.02, 1]), ("crank-nicolson", [0.02, 1, 5, 200])],
)
@pytest.mark.parametrize("n", [3, 4, 11, 40])
def test_the_outflow_closure_is_stable(scheme, courants, n):
    for courant in courants:
        noise = np.random.default_rng(n).uniform(-1, 1, n)
        run = transport.Simulation(1, range(n), initial=noise, scheme=scheme, courant=courant)
        run.step(300_000)
        assert abs(run.u).max() < 3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_parabolic_pulse(scheme):
    def pulse(x):
        return np.maximum((0.5 - x) * (x - 1.5), 0)

    x = np.arange(151) * 0.04
    u = transport.solve(1, x, 2, initial=pulse, scheme=scheme, dt=0.02).u[-1]
    assert u.sum() == pytest.approx(pulse(x).sum(), rel=2e-3)
    assert u @ x / u.sum() == pytest.approx(3, abs=0.01)
    assert abs(u - pulse(x - 2)).max() < (0.13 if scheme in FIRST_ORDER else 0.05)


@pytest.mark.parametrize("scheme", [*LIMITERS, "upwind", "implicit-upwind"])
@pytest.mark.parametrize("speed", [1, -1, SPEEDS["reversing"], SPEEDS["converging"]])
@pytest.mark.parametrize("courant", [0.3, 1])
def test_no_new_extrema(scheme, speed, courant):
    x = np.arange(100) / 100
    steps = np.repeat(np.random.default_rng(1).integers(0, 2, 20), 5)
    for ends in ({"periodic": True}, {"inflow": 1}):
        u = transport.solve(speed, x, 1, initial=steps, scheme=scheme, courant=courant, **ends).u
        assert u.min() >= -1e-14
        assert u.max() <= 1 + 1e-14
    if not callable(speed):
        u = transport.solve(speed, x, 1, initial=steps, scheme=scheme, courant=courant, periodic=True).u
        assert np.diff(abs(u - np.roll(u, 1, axis=1)).sum(axis=1)).max() < 1e-12


def test_the_limiters_rank_by_sharpness():
    x = np.arange(200) / 200
    square = 1.0 * (abs(x - 0.5) < 0.2)
    runs = (
        transport.solve(1, x, 1, initial=square, periodic=True, scheme=name, courant=0.5)
        for name in ["upwind", *LIMITERS]
    )
    assert (np.diff([abs(run.u[-1] - square).sum() for run in runs]) < 0).all()


def test_the_step_is_shortened_to_end_on_time():
    found = transport.solve(1, np.linspace(0, 1, 11), 0.7, initial=0, dt=0.09)
    assert_allclose(found.t, np.arange(9) * 0.0875)
    assert found.t[-1] == 0.7


def test_a_burst_of_speed_between_the_sampled_times_shortens_a_chosen_step():
    def speed(x, t):
        return 1 + 9 * np.exp(-(((t - 0.53) / 0.006) ** 2))

    x = np.arange(400) / 400
    found = transport.solve(speed, x, 1, initial=np.sin(2 * np.pi * x), periodic=True, t_eval=1)
    assert_allclose(found.u[0], np.sin(2 * np.pi * (x - 0.054 * np.pi**0.5)), atol=1e-3)
    with pytest.raises(StabilityError, match=r"at t = 0\.5"):
        transport.solve(speed, x, 1, initial=0, dt=0.002)


def test_periodic_samples_cross_the_seam(backend):
    x = np.arange(50) / 50
    at = np.array([1, 0.99, 0.005, 0])
    found = transport.solve(
        1, x, 0.2, initial=np.cos(2 * np.pi * x), periodic=True, courant=1, x_eval=at, backend=backend
    )
    assert_allclose(found.u, np.cos(2 * np.pi * (at - found.t[:, None])), atol=1e-3)


def test_an_unstable_run_is_allowed_on_request_and_stops_before_overflow():
    options = {"initial": lambda x: x % 2, "periodic": True, "scheme": "upwind", "courant": 1.5, "allow_unstable": True}
    assert np.ptp(transport.solve(1, range(10), 15, **options).u[-1]) == 2**10
    with pytest.raises(SolverError, match="grown without bound") as caught:
        transport.solve(1, range(10), 3000, **options)
    assert np.isfinite(caught.value.partial.u).all()
    assert abs(caught.value.partial.u).max() > 1e300  # it doubles in each step, and all those before are kept


@pytest.mark.parametrize("scheme", SCHEMES)
def test_working_memory_is_four_rows(scheme):
    x = np.linspace(0, 1, 200_000)
    for _ in range(2):  # the first run loads modules
        tracemalloc.start()
        transport.solve(1, x, 1e-4, initial=np.sin, inflow=np.sin, scheme=scheme, t_eval=[1e-4])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak - 2 * x.nbytes < 4.05 * x.nbytes


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"dt": 0.2}, StabilityError, r"Courant number of 2.*dt at most 0\.1\b"),
        ({"courant": 1.1}, StabilityError, r"dt at most 0\.1\b"),
        ({"dt": 0.1, "scheme": "leapfrog"}, StabilityError, "must be below 1"),
        ({"scheme": "lax"}, InputError, "unknown scheme 'lax'.*upwind.*superbee"),
        ({"dt": 0.1, "courant": 1}, InputError, "only one"),
        ({"dt": 0}, InputError, "dt must be positive"),
        ({"x": [0, 1, 3]}, InputError, "evenly spaced"),
        ({"x": [0, 2, 1]}, InputError, r"x\[2\] = 1 follows 2"),
        ({"x": [0, 1, np.nan]}, InputError, "x must be finite"),
        ({"x": [0, 1]}, InputError, "at least 3 nodes"),
        ({"initial": [1, 2]}, InputError, "initial must have a value at each of the 11 nodes"),
        ({"initial": np.nan}, InputError, "initial must be finite"),
        ({"speed": 1j}, InputError, "speed is complex"),
        ({"source": lambda x, t: np.sqrt(0.5 - t) + x}, InputError, r"source at t = 0\.5\d* must be finite"),
        ({"inflow": 1, "periodic": True}, InputError, "takes no inflow"),
        ({"x": np.arange(10**6), "t_end": 1e7}, InputError, "memory.*t_eval"),
    ],
)
def test_bad_input_is_named(changes, error, message):
    with pytest.raises(error, match=message):
        transport.solve(**({"speed": 1, "x": np.linspace(0, 1, 11), "t_end": 1, "initial": 0} | changes))


def test_single_precision_nodes_count_as_even():
    x = np.linspace(0, 1, 1001, dtype=np.float32)
    assert_allclose(transport.solve(-1, x, 0.5, initial=x, inflow=lambda t: 1 + t).u[-1], x + 0.5, atol=1e-6)


@pytest.mark.parametrize("scheme", ["leapfrog", "crank-nicolson"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("speed", [lambda x: np.sin(2 * np.pi * x + 0.3), lambda x: 0.503 - x, lambda x: x - 0.503])
def test_centred_schemes_stay_bounded_where_the_flow_turns(scheme, periodic, speed):
    x = np.linspace(0, 1, 101)
    found = transport.solve(
        speed(x),
        x,
        2000,
        initial=np.exp(-100 * (x - 0.4) ** 2),
        periodic=periodic,
        scheme=scheme,
        t_eval=[20, 200, 2000],
    )
    assert abs(found.u).max() < 3


def test_leapfrog_is_second_order_where_the_speed_at_an_end_is_zero():
    found = transport.solve(0, range(9), 1, initial=0, source=lambda x, t: 2 * t, scheme="leapfrog", dt=0.1)
    assert_allclose(found.u[-1], 1)


@pytest.mark.parametrize("scheme", ["lax-wendroff", "crank-nicolson"])
def test_a_chosen_step_is_not_fooled_by_a_periodic_speed(scheme):
    x = np.arange(200) / 200
    found = transport.solve(
        lambda x, t: np.sin(2 * np.pi * t),
        x,
        16,
        initial=np.sin(2 * np.pi * x),
        periodic=True,
        scheme=scheme,
        t_eval=0.5,
    )
    assert_allclose(found.u[0], np.sin(2 * np.pi * x - 2), atol=1e-3)


def test_the_clock_keeps_up_with_the_row_after_ctrl_c():
    x = np.arange(20_000) / 20_000
    run = transport.Simulation(1, x, initial=np.sin(2 * np.pi * x), periodic=True, scheme="leapfrog")
    with stopped_by_ctrl_c():
        run.step(10**9)
    assert_allclose(run.u, np.sin(2 * np.pi * (x - run.t)), atol=1e-6)
