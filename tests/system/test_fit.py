"""--fit, against closed forms and their own least squares."""
import csv
import signal
import subprocess
import time

import numpy as np
import pytest
from check_cases import options_of, read_table, worst_error
from program import ENVIRONMENT, ROOT, command, report, run, table

TURING = ROOT / "tests" / "fitting" / "fit_turing.prm"
DECAY = {"Domain/Shape": "interval", "Model/Constants": "k = 0.8, D = 0.08", "Model/Diffusion": "D",
         "Model/Kinetics": "-k*u", "Model/Initial values": "1 + cos(pi*X)", "Time/End": 4}
TIMES, PLACES = (grid.ravel() for grid in np.meshgrid(np.linspace(0.5, 4, 8), np.linspace(0, 1, 6)))


def decay(k=0.5, diffusion=0.05):
    return np.exp(-k * TIMES) * (1 + np.cos(np.pi * PLACES) * np.exp(-diffusion * np.pi**2 * TIMES))


def write(path, columns):
    rows = zip(*(["" if np.isnan(value) else repr(float(value)) for value in column]
                 for column in columns.values()))
    path.write_text("".join(",".join(row) + "\n" for row in [columns, *rows]))
    return path


def fitted(out):
    with open(out / "fit.csv", newline="") as file:
        return {row["name"]: (float(row["value"]), float(row["standard_error"]))
                for row in csv.DictReader(file)}


def fit(blank, out, settings, names, columns, options=(), **keywords):
    """Returns the values, the standard errors and the warnings."""
    data = write(blank.with_name("data.csv"), columns) if isinstance(columns, dict) else columns
    result = run(blank, settings, ["--output", out, "--fit", names, "--to", data, *options], **keywords)
    assert list(fitted(out)) == names.split(",")
    return (*np.array(list(fitted(out).values())).T, result.stderr)


def gauss_newton(measured, sigma):
    """The closed form's own fit, with its standard errors."""
    constants = np.array([0.5, 0.05])
    for _ in range(20):
        slopes = np.stack([(decay(*constants + step) - decay(*constants - step)) / 2e-6
                           for step in 1e-6 * np.eye(2)], axis=1) / sigma[:, None]
        constants += np.linalg.lstsq(slopes, (measured - decay(*constants)) / sigma, rcond=None)[0]
    scatter = np.linalg.norm((measured - decay(*constants)) / sigma) / np.sqrt(len(measured) - 2)
    return constants, np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes))), scatter


def test_the_turing_case_on_any_ranks_and_in_the_report(out):
    for ranks in (1, 2, 3):
        assert run(TURING, options=["--output", out, *options_of(TURING)], ranks=ranks).stderr == ""
        share, description = worst_error([], read_table(TURING.with_suffix(".expected")), out)
        assert share <= 0.1, description
    assert fitted(out) == fitted(out / "previous-1") == fitted(out / "previous-2")
    assert f"a = {fitted(out)['a'][0]!r}," in (out / "parameters-resolved.prm").read_text()
    assert {1, 2, 3, 4, 6, 8} <= set(table(out / "spots.csv")["time"])
    page = report(out)
    assert 'alt="the data over the fit"' in page and "D = 0.02" in page


@pytest.mark.parametrize("given, ratio, warning", [
    (False, 1, ""), (True, 1, ""), (True, 5, "times their sigmas")])
def test_values_and_errors_are_those_of_the_closed_form(given, ratio, warning, blank, out):
    sigma = 0.02 * (1 + 3 * PLACES * given)
    measured = decay() + ratio * sigma * np.random.default_rng(3).normal(size=len(sigma))
    values, errors, warnings = fit(blank, out, DECAY, "k,D", {"time": TIMES, "X": PLACES, "u": measured}
                                   | ({"sigma_u": sigma} if given else {}))
    expected, unit_errors, scatter = gauss_newton(measured, sigma)
    assert errors == pytest.approx(unit_errors * (1 if given and ratio == 1 else scatter), rel=0.02)
    assert np.all(np.abs(values - expected) < 0.1 * errors)
    assert warning in warnings and bool(warnings) == bool(warning)


def test_each_column_counts_by_its_own_scatter_in_any_unit(blank, out):
    times = np.linspace(0.1, 4, 40)
    noise = np.random.default_rng(5).normal(size=(2, 40)) * [[0.1], [0.001]]
    settings = DECAY | {"Model/Species": "u, v", "Model/Diffusion": "1; 1", "Model/Kinetics": "-k*u; -k*v",
                        "Model/Initial values": "1; 1e-9"}
    (value,), (error,), _ = fit(blank, out, settings, "k", {
        "time": times, "total_u": np.exp(-times / 2) + noise[0],
        "max_v": 1e-9 * (np.exp(-times / 2) + noise[1])})
    assert error == pytest.approx(noise[1].std() / np.linalg.norm(times * np.exp(-times / 2)), rel=0.1)
    assert abs(value - 0.5) < 3 * error


@pytest.mark.parametrize("settings, names, truth, columns, ranks, each", [
    ({"Domain/Shape": "interval", "Model/Constants": "g = 0", "Domain/Map": "X*exp(g*t)"}, "g", [-0.3],
     {"time": [0.5, 1], "X": [0.2, 1], "u": np.exp([0.15, 0.3])}, 1, 1),
    ({"Domain/Shape": "disk", "Model/Constants": "g = 0.1, k = 1", "Growth/Rate": "g",
      "Model/Kinetics": "-k*u"}, "g,k", [0.4, 0.5],
     {"time": [0.5, 1, 0.5, 1], "measure": [np.pi * np.exp(0.2), np.pi * np.exp(0.4), np.nan, np.nan],
      "X": [np.nan, np.nan, 0.3, 1], "Y": [np.nan, np.nan, -0.4, 0],
      "u": [np.nan, np.nan, np.exp(-0.45), np.exp(-0.9)]}, 2, 2),
    ({"Domain/Shape": "sphere", "Model/Constants": "T = 0.05", "Growth/Tension": "T"}, "T", [0.1],
     {"time": [0.5, 1], "measure": 4 * np.pi * np.array([0.8, 0.6])}, 2, 1),
    ({"Domain/Shape": "interval", "Model/Constants": "L = 1.5, c = 1", "Domain/Size": "L",
      "Model/Initial values": "c*cos(pi*X/L)"}, "L,c", [2, 3],
     {"time": [0, 0.5, 1, 1], "X": [0, 0.5, 1.5, 2],
      "u": 3 * np.cos(np.pi / 2 * np.array([0, 0.5, 1.5, 2]))
      * np.exp(-np.pi**2 / 4 * np.array([0, 0.5, 1, 1]))},
     1, 1),
    ({"Domain/Shape": "interval", "Model/Constants": "D = 1e-10, q = 0", "Domain/Size": "1e-4",
      "Model/Diffusion": "D", "Model/Initial values": "cos(1e4*pi*X)", "Model/Kinetics": "q",
      "Time/End": 3600}, "D,q", [1e-12, 2e-4],
     {"time": [600, 600, 3600], "X": [0, 1e-4, 0],
      "u": np.array([1, -1, 1]) * np.exp(-1e-4 * np.pi**2 * np.array([600, 600, 3600])) + [0.12, 0.12, 0.72]},
     1, 1)], ids=["map", "rate", "tension", "size", "si_units"])
def test_a_constant_may_stand_anywhere(settings, names, truth, columns, ranks, each, blank, out):
    values, _, warnings = fit(blank, out, {"Model/Initial values": 1} | settings, names, columns,
                              ["--ranks-per-run", each], ranks=ranks)
    assert values == pytest.approx(truth, rel=1e-3) and warnings == ""


def test_points_are_followed_under_a_sliding_mesh(out):
    """u is c times the height, which front tracking has for this point. By its label it is 0.5% higher."""
    settings = {"Model/Constants": "c = 1", "Model/Steady species": "u", "Model/Diffusion": 0,
                "Model/Kinetics": "c*z - u", "Time/End": 0.2, "Output/Times": 0.2,
                "Mesh/Value tolerance": 4e-4}
    data = write(out.with_name("data.csv"), {"time": [0.05, 0.2], "X": [0.6] * 2, "Y": [0] * 2,
                                             "Z": [0.8] * 2, "u": [2 * 2.35257, 2 * 1.95122]})
    run(ROOT / "tests" / "cases" / "moving" / "spheroid.prm", settings,
        ["--output", out, "--fit", "c", "--to", data])
    assert fitted(out)["c"][0] == pytest.approx(2, rel=5e-4)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("kinetics, words, lost", [
    ("-a*b*u", "cannot tell a and b apart", [True, True, False]),
    ("-(a + b/50)*u", "cannot tell a and b apart", [True, True, False]),
    ("-a*u", "do not depend on b", [False, True, False])])
def test_what_the_data_cannot_tell_is_named(kinetics, words, lost, noise, blank, out):
    measured = decay() + noise * np.random.default_rng(1).normal(size=len(TIMES))
    values, errors, warnings = fit(blank, out, DECAY | {"Model/Constants": "a = 0.7, b = 1.2, D = 0.08",
                                                        "Model/Kinetics": kinetics}, "a,b,D",
                                   {"time": TIMES, "X": PLACES, "u": measured})
    assert words in warnings and warnings.count("Warning") == 1 and list(np.isinf(errors)) == lost
    assert abs(values[2] - 0.05) < 3 * errors[2] < 0.005
    assert "not determined" in report(out)


def test_a_trial_that_blows_up_is_stepped_back_from(blank, out):
    times = np.linspace(0.5, 4, 8)
    (value,), _, warnings = fit(blank, out, DECAY | {"Model/Constants": "k = 0.1, D = 1",
                                                     "Model/Kinetics": "k*u^2", "Model/Initial values": 1},
                                "k", {"time": times, "max_u": 1 / (1 - 0.24 * times)})
    assert value == pytest.approx(0.24, rel=1e-4) and warnings == ""


def test_a_best_fit_that_cannot_be_run_gets_no_standard_error(blank, out):
    values, errors, warnings = fit(blank, out, DECAY, "k,D",
                                   {"time": TIMES, "X": PLACES, "u": decay(diffusion=-0.02)})
    assert 0 <= values[1] < 1e-3 and np.all(np.isnan(errors))
    assert "stopped short" in warnings and "Model/Diffusion" in warnings


def test_an_oscillation_is_fitted_from_another_valley(blank, out):
    times = np.linspace(0.5, 60, 120)
    settings = {"Domain/Shape": "interval", "Model/Species": "u, v", "Model/Constants": "w = 1.5",
                "Model/Diffusion": "1; 1", "Model/Kinetics": "-w*v; w*u", "Model/Initial values": "1; 0",
                "Time/End": ""}
    (value,), _, warnings = fit(blank, out, settings, "w", {"time": times, "total_u": np.cos(times)})
    assert value == pytest.approx(1, rel=1e-4) and warnings == ""


def test_a_model_that_misses_the_data_is_warned_of(blank, out):
    *_, warnings = fit(blank, out, DECAY, "k,D", {"time": TIMES, "X": PLACES, "u": decay() + 0.3})
    assert "the residuals are not noise" in warnings and "not noise" in report(out)


def test_coarse_settings_are_kept_and_their_error_is_counted(blank, out):
    values, errors, warnings = fit(blank, out, DECAY | {"Time/Step": 0.05, "Time/Scheme": "euler"}, "k,D",
                                   {"time": TIMES, "X": PLACES, "u": decay()})
    assert "own error shifts k" in warnings and 1e-3 < abs(values[0] - 0.5) < 3 * errors[0]


ROWS = [(1, 0, 1.5), (1, 1, 0.25), (2, 0.5, 0.375)]


@pytest.mark.parametrize("text", [
    "\ufefftime;X;u\r\n1;0;1,5\r\n1;1;0,25\r\n2;0,5;0,375\r\n;;\r\n",
    '"time","X","u"\n"1",1,0,1.5\n"2",1,1,0.25\n"3",1.5,0.5,NA\n"4",2,0.5,0.375\n',
    ",embryo,U (mM),x [mm],Time (h)\n0,first,0.375,0.5,2\n1,first,1.5,0,1\n2,second,0.25,1,1\n3,,,,\n",
    "# time X u\n1.0e+00 0.0e+00 1.5e+00\n1 1 0.25\n# a remark\n2 0.5 0.375\n3 0.5 nan\n",
    "A time course\tof 2024\n\nt\tX\tu\nhours\tmm\tmM\n1\t0\t1.5\n1\t1\t0.25\n2\t0.5\t0.375\n\nby eye\n",
    "time,X,u\n1,0,1.5\n1,1,0.25\n2,0.5,0.375".encode("utf-16")],
    ids=["excel", "r", "pandas", "numpy", "titled", "utf16"])
def test_a_table_is_read_as_it_was_saved(text, blank, out):
    (data := blank.with_name("my data.csv")).write_bytes(text if isinstance(text, bytes) else text.encode())
    fit(blank, out, DECAY, "k", data)
    with open(out / "fit_values.csv", newline="") as file:
        assert [tuple(float(row[name]) for name in ("time", "X", "measured"))
                for row in csv.DictReader(file)] == ROWS


def test_a_runs_own_statistics_are_a_table_and_t_is_no_species(blank, out):
    settings = DECAY | {"Model/Species": "T", "Model/Kinetics": "-k*T"}
    run(blank, settings, ["--output", out, "--constant", "k=0.5", "--constant", "D=0.05"])
    data = blank.with_name("data.csv")
    data.write_text((out / "statistics.csv").read_text().replace(",time,", ",t,"))
    values, _, warnings = fit(blank, out, settings, "k,D", data)
    assert values == pytest.approx([0.5, 0.05], rel=1e-3) and warnings == ""


@pytest.mark.parametrize("text, settings, words", [
    ("1,0,1\n2,0,1\n", {}, "needs a header"),
    ("time,X,u\n", {}, "no row of numbers"),
    ("time,X,u\n1,0,1\n2,0,1.5x\n", {}, "line 3: '1.5x' is not a plain number"),
    ("time,X,u\n1,0,1\n2,0,5,1,5\n", {}, "line 3: it has more cells"),
    ("time,X,u\n1,0,1\n,0,1\n", {}, "line 3: the time is missing"),
    ("time,X,u\n1,0,1\n#DIV/0!,0,1\n", {}, "line 3: '#DIV/0!' is not a plain number"),
    ("time,X,u\n1,,1\n", {}, "line 2: a coordinate is missing"),
    ("time,X,u\n1,0,1\n5,0,1\n", {}, "line 3: the time 5 is after Time/End"),
    ("time,X,u\n-1,0,1\n", {}, "before Time/Start"),
    ("time,X,u\n1,0,1\n1,1.2,1\n", {}, "line 3: the point (1.2) lies outside"),
    ("time,X,Y,u\n1,0,0.5,1\n", {}, "Y is 0.5"),
    ("time,x,u\n1,0,1\n", {"Domain/Map": "X*(1 + t)"}, "physical position"),
    ("time,u\n1,1\n", {}, "need the column X"),
    ("time,X,w\n1,0,1\n", {}, "'w'"),
    ("time,total_u,maxx_u\n1,1,1\n", {}, "did you mean 'max_u'"),
    ("time,X,u,u\n1,0,1,1\n", {}, "two columns stand for u"),
    ("time,X,u,Sigma U\n1,0,1,0\n", {}, "sigma_u must be positive"),
    ("time,total_u,sigma_u\n1,1,1\n", {}, "no column u"),
    ("time,X,total_u\n1,0,1\n", {}, "not a value at a point"),
    ("time,X,u\n1,0,1\n", {}, "1 value, too few for 2 constants")])
def test_a_bad_table_is_refused_with_nothing_touched(text, settings, words, blank, out):
    (data := blank.with_name("data.csv")).write_text(text)
    error = run(blank, DECAY | settings, ["--output", out, "--fit", "k,D", "--to", data], status=2).stderr
    assert words in error and str(data) in error and not out.exists()


@pytest.mark.parametrize("options, words", [
    (["--fit", "k"], "needs a --to"), (["--to", "a.csv"], "needs a --fit"),
    (["--fit", "k,k", "--to", "a.csv"], "twice"), (["--fit", "K", "--to", "a.csv"], "did you mean 'k'"),
    (["--fit", "k", "--to", "a.csv"], "a.csv"), (["--fit", "k", "--to", "a.csv", "--steady"], "--steady")])
def test_bad_options_are_refused_once(options, words, blank, out):
    error = run(blank, DECAY, ["--output", out, *options], ranks=2, status=2).stderr
    assert words in error and error.count("Error") == 1


def test_a_start_that_fails_is_said(blank, out):
    data = write(blank.with_name("data.csv"), {"time": [4], "total_u": [2]})
    error = run(blank, DECAY | {"Model/Kinetics": "k*u^2"}, ["--output", out, "--fit", "k", "--to", data],
                ranks=2, status=1).stderr
    assert error.count("cannot start") == 1 and "k = 0.8" in error


def test_a_stopped_fit_goes_on(blank, out):
    data = write(blank.with_name("data.csv"), {"time": TIMES, "X": PLACES, "u": decay()})
    options = ["--output", out, "--fit", "k,D", "--to", data]
    assert "a fit of k, D to 48 values of u at 8 times" in run(blank, DECAY, [*options, "--validate"]).stdout
    slow = DECAY | {"Time/Maximum step": 5e-4}
    with subprocess.Popen(command(blank, slow, options), env=ENVIRONMENT, stdout=subprocess.DEVNULL) as job:
        while not (out / "fit_steps.csv").exists() or (out / "fit_steps.csv").read_text().count("\n") < 3:
            assert job.poll() is None
            time.sleep(0.01)
        job.send_signal(signal.SIGTERM)
    assert job.returncode == 3 and not (out / "fit.csv").exists()
    reached = table(out / "fit_steps.csv")["k"][-1]
    run(blank, DECAY, [*options, "--resume"])
    assert table(out / "fit_steps.csv")["k"][0] == reached != 0.8
    assert fitted(out)["k"][0] == pytest.approx(0.5, rel=1e-4)
