"""The Python package, from the build folder."""
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
import time
import warnings

import numpy as np
import pytest
from program import BUILD, ENVIRONMENT, GIVING_WAY, ROOT, mpirun, solve

sys.path.insert(0, str(BUILD / "python"))
import morphofem  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::morphofem.RunWarning")
SECTIONS = {"Model": "Species Constants Diffusion Kinetics Initial_values Lives_in Noise_amplitude",
            "Domain": "Shape Size Map Regions", "Time": "End Step", "Boundary": "Periodic Values",
            "Output": "Times Probes", "Growth": "Rate Tension"}
SLOW = {"Species": "u, v", "Diffusion": "0.001; 0.05", "Kinetics": "0.1 - u + u^2*v; 0.9 - u^2*v",
        "Initial_values": "1; 0.9", "Noise_amplitude": 0.05, "End": 2000, "Map": "X*(1 + t/50); Y*(1 + t/50)"}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in ENVIRONMENT.items():
        if name.startswith("OMPI_ALLOW"):
            monkeypatch.setenv(name, value)
    monkeypatch.setenv("MORPHOFEM_MPIRUN", " ".join(mpirun(2)[:-2]))


def model_of(**settings):
    model = morphofem.Parameters()
    for name, value in ({"Diffusion": 1, "Kinetics": 0, "Initial_values": 1, "End": 1} | settings).items():
        section = next(section for section, names in SECTIONS.items() if name in names.split())
        model[f"{section}/{name.replace('_', ' ')}"] = value
    return model


def script(text, ranks=1):
    words = [*(mpirun(ranks) if ranks > 1 else GIVING_WAY), sys.executable, "-B", "-c",
             "import morphofem, numpy as np\n" + textwrap.dedent(text)]
    result = subprocess.run(words, env=ENVIRONMENT | {"PYTHONPATH": str(BUILD / "python")}, text=True,
                            capture_output=True, timeout=600)
    assert result.returncode == 0 and result.stderr == "", result.stdout + result.stderr
    return result.stdout


def interrupt_when(is_ready):
    def wait():
        while not is_ready():
            time.sleep(0.02)
        os.kill(os.getpid(), signal.SIGINT)

    # A job that a shell starts in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=wait, daemon=True).start()


def test_parameters_take_numbers_lists_and_constants():
    model = model_of(Species=["u", "v"], Diffusion=np.array([0.1, 1 / 3]), Times=[0.25, 0.5],
                     Probes=[[0, 0.5], [1, 1]], Constants="a = 2, b = a^2")
    assert (model["model/species"], model["Model/Diffusion"]) == ("u, v", f"0.1; {1 / 3!r}")
    assert (model["Output/Times"], model["Output/Probes"]) == ("0.25, 0.5", "0, 0.5; 1, 1")
    other = pickle.loads(pickle.dumps(model))
    other.constants["a"] = np.float32(3)
    other.constants["c"] = "b/2"
    assert dict(model.constants) == {"a": 2, "b": 4} and dict(other.constants) == {"a": 3, "b": 9, "c": 4.5}
    with open("saved.prm", "w") as file:
        print(other, file=file)
    saved = morphofem.Parameters("saved.prm")
    assert all(saved[path] == other[path] for path in other)
    with pytest.raises(morphofem.InputError, match="no constant 'C'.*did you mean 'c'"):
        saved.constants["C"] = 1
    saved["Model/Kinetics"] = "-k*u; 0"
    saved.constants["k"] = 1
    assert list(saved.constants) == ["a", "b", "c", "k"]


def test_errors_leave_the_interpreter_alive():
    simulation = morphofem.Simulation(model_of(Shape="disk"))
    for words, call in [
            ("did you mean 'Model/Species'", lambda: model_of().__setitem__("Model/Specie", "u")),
            ("nowhere.prm", lambda: morphofem.Parameters("nowhere.prm")),
            ("Model/Kinetics.*'w'", lambda: morphofem.Simulation(model_of(Kinetics="w"))),
            ("Model/Kinetics.*'w'", lambda: morphofem.run(model_of(Kinetics="w"), ranks=2)),
            ("no morphofem results", lambda: morphofem.load(".")),
            ("no species 'w'", lambda: simulation.values("w", [[0, 0]])),
            (r"shape \(n, 2\)", lambda: simulation.values("u", [0, 0, 0, 0])),
            ("not finite", lambda: simulation.values("u", [[0, np.nan]])),
            (r"\(0.9, 0.9\) lies outside", lambda: simulation.values("u", [[0, 0], [0.9, 0.9]])),
            ("already at", lambda: simulation.advance_to(-1)),
            ("a number for each", lambda: simulation.set_values("u", lambda points, u: points)),
            ("not finite", lambda: simulation.set_values("u", np.inf)),
            ("its own calls", lambda: simulation.set_values("u", lambda *_: simulation.advance_to(1)))]:
        with pytest.raises(morphofem.InputError, match=words):
            call()
    with pytest.raises(ZeroDivisionError):
        simulation.set_values("u", lambda *_: 1 / 0)
    simulation.advance_to(1)
    assert simulation.values("u", [[0, 0], [0.9, 0.9]], outside=-1) == pytest.approx([1, -1])

    exploding = morphofem.Simulation(model_of(Shape="interval", Kinetics="2*u^2"))
    for words in ("blows up", "has failed"):
        with pytest.raises(morphofem.RunError, match=words):
            exploding.advance_to(1)
    assert exploding.statistics["time"][-1] == pytest.approx(0.5, rel=1e-2)


def test_a_run_is_the_programs_own(out):
    file = ROOT / "parameter_files" / "measured_growth.prm"
    model = morphofem.Parameters(os.path.relpath(file))
    model["Time/End"] = 2
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    result, expected = morphofem.run(model), solve(file, out, {"Time/End": 2})
    assert all(np.array_equal(result.statistics[name], expected[name]) for name in expected)
    assert (result.directory / "parameters-given.prm").read_bytes() == file.read_bytes()
    assert "--set Time/End=2" in result.log and result.report().stat().st_size > 10000
    assert np.array_equal(morphofem.load(out).at(1)["u"], result.at(1)["u"])
    with pytest.raises(morphofem.InputError, match="the nearest is at 1\\."):
        result.at(1.01)
    assert result.at(1.01, nearest=True).time == 1


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_the_results_of_an_earlier_release_open(release):
    result = morphofem.load(ROOT / "tests" / "data" / f"release_{release}" / "result")
    assert result.log.startswith(f"morphofem {release}")
    assert result.statistics["total_u"] == pytest.approx(1.25) and result.at(1).points[:, 0].max() == 2
    assert result.at(1).values("u", [[0.3, 0.9]]) == pytest.approx(1.27 / 2)


def test_a_result_follows_its_files_and_never_reads_another_runs():
    first, second = (morphofem.run(model_of(Shape="interval", Initial_values=value)) for value in (1, 2))
    assert (first.final["u"][0], second.final["u"][0]) == (1, 2) and first.directory.name == "previous-1"
    shutil.rmtree("output")
    morphofem.run(model_of(Shape="interval", Initial_values=3))
    with pytest.raises(morphofem.InputError, match="replaced or deleted"):
        second.at(1)


@pytest.mark.parametrize("settings, exact, dimension, onto", [
    ({"Shape": "interval", "Initial_values": "cos(pi*X)", "Diffusion": 0.1},
     lambda X: np.cos(np.pi * X) * np.exp(-0.1 * np.pi**2), 1, abs),
    ({"Initial_values": "sin(2*pi*X)*cos(pi*Y)", "Periodic": "X", "Diffusion": 0.01},
     lambda X, Y: np.sin(2 * np.pi * X) * np.cos(np.pi * Y) * np.exp(-0.05 * np.pi**2), 2,
     lambda points: np.abs(points) - [0.7, 0]),
    ({"Shape": "disk", "Initial_values": "2 + X*Y", "Diffusion": 0, "Rate": 0.5},
     lambda X, Y: (2 + X * Y) * np.exp(-0.5), 2, lambda points: 0.7 * points),
    ({"Shape": "sphere", "Initial_values": "Z", "Map": "2*X; 2*Y; 2*Z"}, lambda X, Y, Z: Z * np.exp(-0.5), 3,
     lambda points: points / np.linalg.norm(points, axis=1, keepdims=True)),
    ({"Shape": "box", "Initial_values": "X + 2*Y - Z^2", "Diffusion": 0},
     lambda X, Y, Z: X + 2 * Y - Z**2, 3, abs)], ids=["interval", "periodic", "driven", "sphere", "box"])
def test_values_are_at_points_of_the_tissue(settings, exact, dimension, onto):
    points = onto(np.random.default_rng(0).uniform(-1, 1, (200, dimension)))
    simulation = morphofem.Simulation(model := model_of(**settings))
    simulation.advance_to(1)
    for source in (simulation, simulation.snapshot(), snapshot := morphofem.run(model, ranks=2).at(1)):
        assert source.values("u", points) == pytest.approx(exact(*points.T), abs=1e-3)
    assert snapshot["u"] == pytest.approx(exact(*snapshot.reference_points.T), abs=1e-3)
    assert "data:image" in snapshot._repr_html_()


def test_cells_cover_the_domain_in_vtks_order():
    snapshot = morphofem.Simulation(model_of(Map="2*X + Y; 3*Y")).snapshot()
    x, y = snapshot.points[snapshot.cells].T
    assert np.sum(x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)) / 2 == pytest.approx(6)


@pytest.mark.parametrize("shape", ["interval", "rectangle"])
def test_a_wound_heals_as_its_series_says(shape):
    simulation = morphofem.Simulation(model_of(Shape=shape, End=100, Diffusion=0.1))
    simulation.advance_to(30)
    simulation.set_values("u", lambda points, u: u * (points[:, 0] < 0.37))
    X, k = np.linspace(0, 1, 41), np.pi * np.arange(1, 400)[:, None]
    points = np.stack([X, 0 * X + 0.3], axis=1)[:, :1 + (shape == "rectangle")]
    assert simulation.values("u", points)[abs(X - 0.37) > 0.02] == pytest.approx(
        1. * (X < 0.37)[abs(X - 0.37) > 0.02], abs=1e-6)
    for age in (0.02, 1):
        simulation.advance_to(30 + age)
        exact = 0.37 + np.sum(2 * np.sin(0.37 * k) / k * np.cos(k * X) * np.exp(-0.1 * k**2 * age), axis=0)
        assert simulation.values("u", points) == pytest.approx(exact, abs=2e-3)
    assert simulation.statistics["total_u"][-1] == pytest.approx(0.37, rel=3e-4)


@pytest.mark.parametrize("origin", [0, 273])
def test_a_graft_between_the_nodes_is_found_and_may_pass_the_bounds(origin):
    model = model_of(Initial_values=origin, Kinetics=f"(u - {origin})*({origin + 1} - u)", Diffusion=2e-5,
                     End=50)
    simulation, centre = morphofem.Simulation(model), np.array([[0.31, 0.57]])
    simulation.advance_to(40)
    simulation.set_values("u", lambda points, u: u + 5 * (np.linalg.norm(points - centre, axis=1) < 0.01))
    assert simulation.statistics["total_u"][-1] - origin == pytest.approx(5e-4 * np.pi, rel=0.01)
    simulation.advance_to(40.1)
    assert simulation.values("u", centre) - origin == pytest.approx(1 / (1 - 0.8 * np.exp(-0.1)), rel=0.01)


def test_noise_is_added_at_the_nodes_and_an_edit_may_read_the_simulation():
    simulation = morphofem.Simulation(model_of(Species="u, v", Diffusion="1; 1", Kinetics="0; 0",
                                               Initial_values="1; X^2"))
    random = np.random.default_rng(0)
    simulation.set_values("u", lambda points, u: u + 0.1 * random.normal(size=len(u)))
    assert 0.05 < simulation.snapshot()["u"].std() < 0.1 and np.ptp(simulation.statistics["dofs"]) == 0
    simulation.set_values("u", lambda points, u: simulation.values("v", points[:, ::-1]))
    assert simulation.values("u", [[0.2, 0.7]]) == pytest.approx(0.49, abs=1e-3)


def test_compartments_and_membranes():
    model = model_of(Shape="disk", Regions="core: X^2 + Y^2 < 0.25; shell: 1", Lives_in="u: core",
                     Species="u, v", Diffusion="1; 1", Kinetics="0; 0", Initial_values="1; 2")
    for name, value in {"Species": "m", "Diffusion": 1, "Kinetics": 0, "Initial values": "3 + X"}.items():
        model[f"Membrane/{name}"] = value
    simulation = morphofem.Simulation(model)
    for source in (simulation, morphofem.run(model).at(0)):
        assert source.values("u", [[0.3, 0], [0.5, 0], [0.8, 0]], outside=0) == pytest.approx([1, 1, 0])
        assert source.values("m", [[0.6, 0.8], [0, 0]], outside=0) == pytest.approx([3.6, 0], abs=1e-5)
    simulation.set_values("m", lambda points, m: m * (points[:, 1] > 0.5))
    simulation.set_values("u", lambda points, u: u * (points[:, 0] > 0))
    simulation.advance_to(1)
    assert [simulation.statistics[f"total_{name}"][-1] for name in "muv"] == pytest.approx(
        [2 * np.pi, np.pi / 8, 2 * np.pi], rel=2e-3)
    snapshot = simulation.snapshot()
    assert len(snapshot["m"]) == len(snapshot.membrane.points) and snapshot.membrane.species == ["m"]


def test_blurred_labels_are_warned_of_once():
    model = morphofem.Parameters(ROOT / "tests" / "cases" / "moving" / "long_ellipse.prm")
    simulation = morphofem.Simulation(model)
    simulation.advance_to(float(model["Time/End"]))
    with pytest.warns(morphofem.RunWarning, match="has slid") as record:
        simulation.values("u", [0.25])
        simulation.values("u", [0.5])
    assert len(record) == 1 and record[0].filename == __file__


def test_a_warning_is_given_for_each_run():
    model = model_of(Shape="interval", Initial_values="cos(9*pi*X)", Step=0.1, Constants="k = 1")
    model.constants["kk"] = 2
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("default")
        results = [morphofem.run(model) for _ in range(2)]
    texts = [str(warning.message) for warning in record]
    assert sum("no formula uses the constant kk" in text for text in texts) == 2
    assert "shorten Time/Step" in results[0].warnings[0] and texts.count(results[0].warnings[0]) == 2


@pytest.mark.parametrize("ranks", [1, 2])
def test_sweeps_steady_states_and_branches(ranks):
    model = model_of(Shape="interval", Constants="r = 1", Kinetics="r*u - u^3", Values="u at all: 0",
                     Initial_values=0)
    swept = morphofem.sweep(model, {"r": np.array([2, 5]), "seed": range(2)}, eigenvalues=1, ranks=ranks)
    assert swept.table["real"] == pytest.approx(np.array([2, 2, 5, 5]) - np.pi**2, rel=1e-4)
    assert len(swept) == 4 and swept[-1].parameters["Model/Constants"] == "r = 5"
    state = morphofem.steady(model, eigenvalues=2, ranks=ranks)
    assert state.eigenvalues == pytest.approx(1 - np.pi**2 * np.array([1, 4]), rel=1e-4)
    assert abs(state.mode(1).values("u", [0.25, 0.5])) == pytest.approx([1, 0], abs=1e-3)
    assert state.steady["max_u"] == state.steady_state["u"].max() == 0
    diagram = morphofem.continuation(model, "r", 1, 12, branches=1, ranks=ranks)
    assert list(diagram.bifurcations["kind"]) == ["branch"] and set(diagram.branch["branch"]) == {1, 2}
    assert diagram.bifurcations["r"] == pytest.approx([np.pi**2], rel=1e-4)
    assert all("data:image" in shown._repr_html_() for shown in (swept, state, diagram))
    assert "stable" in morphofem.analyze(model_of(Kinetics="1 - u"))
    assert "at every output time" in morphofem.run(model_of(Shape="interval", Kinetics="-u"), accuracy=1e-3,
                                                   ranks=ranks).verdict


def test_the_truth_is_within_two_standard_errors_of_most_fits():
    model = model_of(Shape="interval", Constants="k = 0.8, D = 0.08", Diffusion="D", Kinetics="-k*u",
                     Initial_values="1 + cos(pi*X)", End=4)
    times, X = np.linspace(0.5, 4, 8)[:, None], np.linspace(0, 1, 6)
    exact = np.exp(-times / 2) * (1 + np.cos(np.pi * X) * np.exp(-0.05 * np.pi**2 * times))
    random, deviations = np.random.default_rng(0), []
    for k in range(50):
        data = {"time": times, "X": X, "u": exact + 0.03 * random.normal(size=exact.shape)}
        result = morphofem.fit(model, ["k", "D"], data, f"{k}")
        values, errors = np.array(list(result.fit.values())).T
        deviations += list((values - [0.5, 0.05]) / errors)
    # Each bound leaves about one chance in a hundred.
    assert np.mean(np.abs(deviations) < 2) >= 0.89 and 0.82 < np.std(deviations) < 1.22
    assert model.constants["k"] == 0.8 and "the data over the fit" in result._repr_html_()


def test_ctrl_c_stops_a_simulation_which_has_shown_progress_and_goes_on(capfd):
    simulation, shown = morphofem.Simulation(model_of(**SLOW)), []
    interrupt_when(lambda: shown.append(capfd.readouterr().out) or "unknowns" in "".join(shown))
    with pytest.raises(KeyboardInterrupt):
        simulation.advance_to(2000)
    stopped = simulation.time
    simulation.advance_to(stopped + 0.1)
    assert 0 < stopped < simulation.time == simulation.statistics["time"][-1]


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_leaves_a_checkpoint(ranks, out):
    model = model_of(**SLOW)
    interrupt_when(lambda: (out / "log.txt").exists() and ", step " in (out / "log.txt").read_text())
    with pytest.raises(KeyboardInterrupt):
        morphofem.run(model, out, ranks=ranks)
    model["Time/End"] = end = math.ceil(morphofem.load(out).statistics["time"][-1]) + 1
    result = morphofem.run(model, out, resume=True)
    assert "Resuming at" in result.log and result.statistics["time"][-1] == end


@pytest.mark.parametrize("first, ranks", [("", 2), *(("from mpi4py import MPI", n) for n in (1, 2))])
def test_a_script_runs_under_mpirun_and_beside_mpi4py(first, ranks):
    with open("model.prm", "w") as file:
        print(model_of(Shape="disk", Initial_values=2), file=file)
    printed = script(f"""
        {first}
        simulation = morphofem.Simulation("model.prm")
        simulation.set_values("u", lambda points, u: u * (points[:, 0] < 0))
        assert np.allclose(simulation.values("u", [[-0.5, 0], [0.5, 0], [0, 0.7]])[:2], [2, 0])
        try:
            simulation.set_values("u", lambda points, u: 1 / int(points[:, 0].max() < 0.99) * u)
        except (ZeroDivisionError, morphofem.InputError):
            simulation.advance_to(1, progress=False)
        rates = morphofem.steady("model.prm", eigenvalues=2, progress=False).eigenvalues
        total = simulation.statistics["total_u"][-1]
        print(f"{{total:.2f}} {{simulation.time}} {{rates[1].real:.2f}};", end="")
        """, ranks)
    assert printed == "3.14 1.0 -3.39;" * ranks


def test_threads_processes_and_the_users_own_mpirun_still_work():
    printed = script(f"""
        import concurrent.futures, multiprocessing, subprocess

        def total(k):
            model = morphofem.Parameters({str(ROOT / "tests" / "blank.prm")!r})
            model["Model/Initial values"] = k
            simulation = morphofem.Simulation(model)
            simulation.advance_to(1, progress=False)
            return round(simulation.statistics["total_u"][-1])

        print(list(concurrent.futures.ThreadPoolExecutor(3).map(total, range(4))))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(total, range(4)))
        print(subprocess.run(["env"], capture_output=True, text=True).stdout.count("ess_singleton"))
        """)
    assert printed == "[0, 1, 2, 3]\n[0, 1, 2, 3]\n0\n"
