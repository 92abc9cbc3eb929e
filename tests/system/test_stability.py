"""--steady and --eigenvalues, against closed forms and simulations."""
import re

import numpy as np
import pytest
from check_cases import options_of, read_table, worst_error
from program import ROOT, run, solve, table

CASES = ROOT / "tests" / "stability"
AT_ONCE = {"Time/End": 0}
LINE = {"Domain/Shape": "interval"}
SCHNAKENBERG = {"Model/Species": "u, v", "Model/Diffusion": "0.01; 1", "Model/Initial values": "1; 0.9",
                "Model/Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v"}
PI2 = np.pi**2


def rates(file, out, settings, count, ranks=1):
    run(file, AT_ONCE | settings, ["--output", out, "--eigenvalues", count], ranks)
    columns = table(out / "eigenvalues.csv")
    return columns["real"] + 1j * columns["imaginary"]


@pytest.mark.parametrize("case, ranks", [(file.stem, ranks) for file in sorted(CASES.glob("*.prm"))
                                         for ranks in ([1] if "= interval" in file.read_text() else [1, 2])])
def test_case(case, ranks, out):
    file = CASES / f"{case}.prm"
    assert run(file, options=["--output", out, *options_of(file)], ranks=ranks).stderr == ""
    share, description = worst_error([], read_table(file.with_suffix(".expected")), out)
    assert share <= 1, description


def turing_rates(wavenumbers):
    found = [np.linalg.eigvals([[0.8 - 0.01 * k * k, 1], [-1.8, -1 - k * k]]) for k in wavenumbers]
    return sorted(np.concatenate(found), key=lambda rate: (-rate.real, -rate.imag))


SPECTRA = {
    "triples and a total": ({"Domain/Shape": "box", "Model/Initial values": "1 + X"},
                            -PI2 * np.array([0, 1, 1, 1, 2, 2, 2, 3])),
    "waves too short for the first mesh": (SCHNAKENBERG | LINE | {"Domain/Size": 200},
                                           turing_rates(np.pi / 200 * np.arange(500))[:5]),
    "a pair": (SCHNAKENBERG | {"Domain/Size": "0.2, 0.2"}, turing_rates([0])),
    "a drift": (LINE | {"Model/Diffusion": 0.02, "Model/Drift": "u: 1", "Model/Initial values": 0,
                        "Boundary/Values": "u at all: 0"}, -12.5 - 0.02 * PI2 * np.array([1, 4, 9])),
    "a steady species": (LINE | {"Model/Species": "c, mu", "Model/Steady species": "mu",
                                 "Model/Diffusion": "0; 0", "Model/Kinetics": "0; c^3 - c - mu",
                                 "Model/Cross diffusion": "c by mu: 1; mu by c: -1e-4",
                                 "Model/Initial values": "0; 0"},
                         [PI2 * n * n * (1 - 1e-4 * PI2 * n * n) for n in (22, 23, 21)]),
    "a mean": (LINE | {"Model/Kinetics": "u*(2 - 2*mean(u))", "Model/Initial values": 0.8},
               [-2, -PI2, -4 * PI2]),
    "growth at a side": (LINE | {"Model/Kinetics": "-u", "Model/Initial values": 0,
                                 "Boundary/Fluxes": "u at 0: 30*u"}, [899]),
    "a stiff exchange": (LINE | {"Model/Species": "u, v", "Model/Diffusion": "0.1; 0",
                                 "Model/Kinetics": "1e6*(v - u) - 0.1*u; 1e6*(u - v)",
                                 "Model/Initial values": "1; 1"}, -0.05 - 0.05 * PI2 * np.array([0, 1, 4])),
    "SI units": ({"Domain/Shape": "disk", "Domain/Size": 1e-5, "Model/Diffusion": 1e-12,
                  "Model/Kinetics": "2e-12 - 1e-3*u", "Model/Initial values": 0},
                 -1e-3 - 1e-2 * np.array([0, 1.84118, 1.84118, 3.05424])**2),
    "a membrane": ({"Domain/Shape": "disk", "Model/Kinetics": "-50*u", "Model/Initial values": 0,
                    "Membrane/Species": "m", "Membrane/Diffusion": 0.5, "Membrane/Kinetics": "u + 1 - m",
                    "Membrane/Initial values": 0, "Mesh/Initial refinement": 2}, [-1, -1.5, -1.5, -3, -3]),
    "a shape that has grown": ({"Domain/Shape": "disk", "Growth/Rate": "log(2)", "Time/End": 1,
                                "Model/Initial values": 1}, -np.array([0, 1.84118, 1.84118])**2 / 2),
    "a map at its end": (LINE | {"Domain/Map": "X*(1 + t)", "Model/Kinetics": "1 - u", "Time/End": 1,
                                 "Model/Initial values": 1}, -1 - PI2 / 4 * np.array([0, 1, 4])),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_a_spectrum(name, blank, out):
    settings, expected = SPECTRA[name]
    ranks = 1 if settings.get("Domain/Shape") == "interval" else 2 + (name == "a pair")
    found = rates(blank, out, settings, len(expected), ranks)
    assert found == pytest.approx(expected, rel=5e-4, abs=1e-9)
    assert len(re.findall("<DataSet", (out / "mode.pvd").read_text())) == len(expected)
    assert list(table(out / "steady.csv")) == list(table(out / "statistics.csv"))
    assert "Warning" not in (out / "log.txt").read_text()


def test_an_imported_mesh(out):
    mesh = out.with_name("square.off")
    mesh.write_text("OFF\n4 2 0\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n3 0 1 2\n3 0 2 3\n")
    found = rates(ROOT / "tests" / "blank.prm", out,
                  {"Domain/Shape": "file", "Domain/Mesh file": mesh, "Model/Initial values": 1}, 4, 2)
    assert found == pytest.approx(-PI2 * np.array([0, 0.25, 1, 1]), rel=1e-4, abs=1e-9)


def test_a_total_is_kept_and_an_unstable_state_is_found(blank, out):
    rates(blank, out, LINE | {"Model/Species": "n, c", "Model/Diffusion": "1; 1",
                              "Model/Kinetics": "0; n - c", "Model/Cross diffusion": "n by c: -8*n",
                              "Model/Initial values": "2 + 0.01*cos(pi*X); 1"}, 1)
    steady = table(out / "steady.csv")
    assert [steady[name][0] for name in ("min_n", "max_n", "max_c")] == pytest.approx([2] * 3, rel=1e-8)
    assert "It is unstable" in (out / "log.txt").read_text()


def test_a_pattern_that_can_turn_has_rates_of_zero(blank, out):
    found = rates(blank, out, SCHNAKENBERG | {"Domain/Shape": "sphere", "Domain/Size": 0.25, "Time/End": 100,
                                              "Model/Initial values": "1 + X + 0.6*Y + 0.3*Z; 0.9"}, 3)
    assert list(found[:2]) == [0, 0] and found[2].real < -0.05


PATTERNS = {
    # The settings, the pattern's first guess, a push, and when the rate is measured.
    "a spot in a square": (SCHNAKENBERG | {"Domain/Size": "1.5, 1.5", "Output/Probes": "0.6, 0.75"},
                           "0.2 + 6*exp(-20*((X - 0.75)^2 + (Y - 0.75)^2)){}; 0.4", "*(1 + 0.002*(X - 0.75))",
                           (40, 70)),
    "two peaks that compete": (SCHNAKENBERG | LINE | {"Domain/Size": 1.2, "Output/Probes": 0},
                               "1 + 0.9*cos(2*pi*X/1.2){}; 0.9", " + 1e-9*cos(pi*X/1.2)", (28, 36)),
    "a slope on a membrane": (
        {"Domain/Shape": "disk", "Model/Kinetics": "1 - u", "Model/Initial values": 1,
         "Membrane/Species": "m", "Membrane/Diffusion": 0.05, "Boundary/Fluxes": "u at all: m - u",
         "Membrane/Kinetics": "0.2*(1 + X)*u - 0.3*m^2", "Output/Probes": "0, 1"}, "1{}", " + 0.1", (35, 45)),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_a_push_grows_or_decays_at_the_leading_rate(name, blank, out):
    """The run that is not pushed comes to the steady state. If that is unstable, a symmetry holds it."""
    settings, guess, push, times = PATTERNS[name]
    path, column = ("Membrane/Initial values", "probe1_m") if "Membrane/Species" in settings else (
        "Model/Initial values", "probe1_u")
    settings = settings | {"Time/End": times[1], "Output/Times": times[0], "Time/Tolerance": 1e-5}
    found = rates(blank, out, settings | {path: guess.format("")}, 3)
    still = table(out / "statistics.csv")
    pushed = solve(blank, out / "pushed", settings | {path: guess.format(push)})
    gaps = pushed[column][np.isin(pushed["time"], times)] - still[column][np.isin(still["time"], times)]
    assert np.log(gaps[1] / gaps[0]) / (times[1] - times[0]) == pytest.approx(found[0].real, rel=0.01)


@pytest.mark.parametrize("ranks", [1, 2])
def test_no_steady_state_is_an_error_that_says_what_to_try(ranks, blank, out):
    result = run(blank, AT_ONCE | {"Model/Kinetics": "10*exp(u)", "Model/Initial values": 0,
                                   "Boundary/Values": "u at all: 0", "Mesh/Initial refinement": 2},
                 ["--steady", "--output", out], ranks, status=1)
    assert result.stderr.count("finds no steady state") == 1 and "later Time/End" in result.stderr
    assert not (out / "steady.csv").exists() and "Error: Newton" in (out / "log.txt").read_text()


def test_a_sweep_has_each_steady_state_and_its_leading_rate(blank, out):
    run(blank, AT_ONCE | LINE | {"Model/Constants": "k = 1", "Model/Kinetics": "k^2 - u^2",
                                 "Model/Initial values": 1},
        ["--eigenvalues", 2, "--sweep", "k=1,2", "--output", out])
    rows = read_table(out / "sweep.csv")
    assert [float(row[name]) for row in rows for name in ("max_u", "real")] == pytest.approx([1, -2, 2, -4])


@pytest.mark.parametrize("options, words", [
    (["--eigenvalues", "0"], "--eigenvalues needs a whole number from 1 to 1000, not '0'"),
    (["--continue", "k=1"], "needs name=first:last"), (["--continue", "k=1:two"], "with two numbers"),
    (["--continue", "k=1:1"], "two ends that differ"), (["--continue", "kk=1:2"], "has no constant 'kk'"),
    (["--continue", "idle=1:2"], "do not depend on 'idle'"),
    (["--continue", "t=1:2"], "do not depend on 't'"),
    (["--continue", "idle=1:2", "--validate"], "do not depend on 'idle'"),
    (["--branches", "1"], "--branches needs a --continue"), (["--steady", "--analyze"], "cannot be combined"),
    (["--steady", "--accuracy", "1e-3"], "cannot be combined"),
    (["--continue", "k=1:2", "--constant", "k=3"], "so --constant cannot"),
    (["--set", "Time/End=0"], "must be after Start"),
    (["--steady", "--set", "Time/End=-1"], "must be after")])
def test_bad_requests_are_refused_before_anything_runs(options, words, blank, out):
    settings = {"Model/Constants": "k = 1, idle = 1", "Model/Kinetics": "k - u", "Model/Initial values": 1}
    assert words in run(blank, settings, ["--output", out, *options], status=2).stderr
    assert not out.exists()


def test_a_resumed_study_sets_the_earlier_one_aside(blank, out):
    settings = AT_ONCE | LINE | {"Model/Constants": "k = 1", "Model/Kinetics": "k - u",
                                 "Model/Initial values": 1}
    run(blank, settings, ["--output", out, "--eigenvalues", 2, "--continue", "k=1:2"])
    before = {path.relative_to(out): path.read_bytes() for path in out.rglob("*.*")
              if path.name.startswith(("steady", "eigenvalues", "mode", "branch", "bifurcations"))}
    assert "previous-1" in run(blank, settings, ["--output", out, "--steady", "--resume"]).stdout
    assert len(before) > 20 and before == {path.relative_to(out / "previous-1"): path.read_bytes()
                                           for path in (out / "previous-1").rglob("*.*")}
    assert (out / "steady.csv").exists() and not (out / "branch.csv").exists()
    assert (out / "solution" / "solution-00000.pvtu").exists()
