import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

import fewfield as ff
import hertzian
from fewfield._support.storable import Storable
from hertzian import C

OLD_FILES = Path(__file__).parents[1] / "data"
WHERE, OUTPUTS = ff.Directions.igloo(30), ff.Directions([10, 100], [20, 200])


def pattern(where):
    angles = where.theta_deg, where.phi_deg
    fields = hertzian.far_field(C, [[0, 0.01, 0]], [[1, 2j, 3]], "electric", *angles)
    return ff.FarField(C, *angles, *fields, accepted_power_w=2)


def make_models():
    corners = 0.1 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    sources = {
        "plane": ff.Plane((0.6, 0.5), normal=(1, 1, 0), cell_m=0.1),
        "box": ff.Box((0.2, 0.3, 0.25), cell_m=0.1),
        "cylinder": ff.Cylinder(0.1, 0.2, axis=(0, 1, 1), cell_m=0.1),
        "sphere": ff.Sphere(0.15, cell_m=0.1, quadrature_order=3),
        "mesh": ff.Mesh(corners, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]], cell_m=0.12),
        "dipoles": ff.Dipoles(
            [[0, 0.01, 0]] * 4, np.eye(3)[[0, 1, 2, 2]], 3 * ["electric"] + ["magnetic"]
        ),
    }
    models = {f"fit_{name}": ff.reconstruct(pattern(WHERE), each) for name, each in sources.items()}
    return models | {
        "reduced_model": ff.ReducedModel(ff.Sphere(0.05), C, WHERE, 20),
        "plan": ff.plan(sources["box"], [C, 2e8], ff.Positions.planar(2, 0.5, 1), 7),
        "prepared": ff.PreparedReconstruction(pattern(WHERE), sources["dipoles"], OUTPUTS),
        "array": ff.AntennaArray(
            [pattern(OUTPUTS)], [1, 0, 0], phase_reference="element", names=["é"]
        ),
        "dipole_model": ff.fit_dipoles(
            pattern(WHERE), sources["dipoles"], center_m=(0, 0, 0), max_angle_deg=180
        ),
        "dipole_study": ff.study_dipoles(pattern(WHERE), [1], [0.4], component="theta"),
        "calibration": ff.Calibration(
            [pattern(WHERE).shifted([0, 0, z]) for z in (0, 0.1, -0.1)],
            component="h",
            separate_delay=True,
        ),
        "probe": ff.Probe.from_pattern(pattern(WHERE)).pointed((0, 0, -1)),
        "waves": ff.SphericalWaves.fit(models["fit_dipoles"]),
        "near_field": ff.NearField(C, [0, 0, 1], [1, 0, 0], 2j),
        **make_surrogates(),
    }


def make_surrogates():
    x, freq = np.linspace(0, 1, 8), np.linspace(1e9, 2e9, 12)
    far = ff.FarField(1e9, [30, 60, 90], [0, 0, 0], [1, 2j, 3], [0, 1, 0], accepted_power_w=0.1)
    s = 0.8 / (1 + 5j * (freq / 1e9 - 1.3 - 0.3 * x[:, None]))
    runs = [
        ff.Response(far.shifted([0, 0, 0.1 * a]) * b[0], b[0]) for a, b in zip(x, s, strict=True)
    ]
    networks = [ff.Response(s=one, s_freq_hz=freq) for one in s]
    return {
        "response": runs[0],
        "run": ff.sample_frequency(lambda hz: ff.Response(s=1 / (2 + 1j * hz / 1e9)), (1e9, 2e9)),
        "kriging": ff.Kriging.fit(x, s[:, :2], trend="linear"),
        "macromodel": ff.Macromodel.fit(networks[0], order=4, tol=1),
        "network_surrogate": ff.NetworkSurrogate.fit({"x": x}, networks, order=4, method="spline"),
        **{
            f"surrogate_{method}": ff.Surrogate.fit({"x": x}, runs, method=method)
            for method in ("spline", "kriging", "rational")
        },
    }


@pytest.fixture(scope="module")
def models():
    return make_models()


@pytest.fixture
def saved(models, tmp_path):
    ff.save(models["fit_box"], tmp_path / "model.h5")
    return tmp_path / "model.h5"


def assert_same(first, second):
    assert type(first) is type(second)
    if isinstance(first, Storable):
        first, second = (tuple(model.__getstate__().values()) for model in (first, second))
    if isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif np.asarray(first).dtype.kind in "fc":
        np.testing.assert_allclose(first, second, rtol=1e-15, atol=1e-16)
        assert not (isinstance(second, np.ndarray) and second.flags.writeable)
    else:
        np.testing.assert_array_equal(first, second)


def test_every_model_saves_and_pickles_whole(models, tmp_path):
    for model in models.values():
        ff.save(model, tmp_path / "model.h5")
        assert_same(model, ff.load(tmp_path / "model.h5"))
        assert_same(model, pickle.loads(pickle.dumps(model)))
    assert [path.name for path in tmp_path.iterdir()] == ["model.h5"]


@pytest.mark.parametrize("path", sorted(OLD_FILES.glob("format_*/fit_*.h5")), ids=lambda p: p.stem)
def test_fits_saved_in_each_format_still_radiate_their_dipole(path):
    far = ff.load(path).far_field(OUTPUTS.theta_deg, OUTPUTS.phi_deg)
    assert ff.enl_db(pattern(OUTPUTS), far) < -40


def test_saved_waves_still_radiate_their_dipole():
    far = ff.load(OLD_FILES / "format_2/waves.h5").far_field(OUTPUTS.theta_deg, OUTPUTS.phi_deg)
    assert ff.enl_db(pattern(OUTPUTS), far) < -40


@pytest.mark.parametrize("folder", sorted(OLD_FILES.glob("format_*")), ids=lambda p: p.name)
def test_other_models_saved_in_each_format_still_work(folder):
    assert (
        ff.enl_db(pattern(OUTPUTS), ff.load(folder / "prepared.h5").apply(pattern(WHERE)).field)
        < -150
    )
    fit = ff.reconstruct(pattern(WHERE), ff.load(folder / "reduced_model.h5"), method="truncated")
    assert ff.enl_db(pattern(OUTPUTS), fit.far_field(OUTPUTS.theta_deg, OUTPUTS.phi_deg)) < -25
    model = ff.load(folder / "dipole_model.h5")
    assert ff.enl_db(pattern(OUTPUTS), model.far_field(OUTPUTS.theta_deg, OUTPUTS.phi_deg)) < -150
    assert (
        ff.enl_db(pattern(OUTPUTS).shifted([1, 0, 0]), ff.load(folder / "array.h5").beam([1]))
        < -250
    )
    assert len(ff.load(folder / "dipole_study.h5").smallest(100, 10).dipoles) == 1
    calibration, drifted = ff.load(folder / "calibration.h5"), pattern(WHERE).shifted([0, 0, 0.05])
    chosen = WHERE[calibration.select(C)]
    assert (
        ff.enl_db(drifted, calibration.predict(drifted.at(chosen.theta_deg, chosen.phi_deg))) < -40
    )
    plan = ff.load(folder / "plan.h5")
    assert (len(plan), plan.raster_travel, plan.chosen.scanner) == (7, 12, "planar")


@pytest.mark.parametrize("folder", sorted(OLD_FILES.glob("format_*")), ids=lambda p: p.name)
def test_surrogates_saved_in_each_format_still_predict(folder):
    def s(x, freq=1e9):
        return 0.8 / (1 + 5j * (freq / 1e9 - 1.3 - 0.3 * x))

    first = ff.load(folder / "response.h5")
    for method in ("spline", "kriging", "rational"):
        response = ff.load(folder / f"surrogate_{method}.h5")(x=0.5)
        assert abs(response.s.item() - s(0.5)) < 1e-3
        expected = first.far_field.shifted([0, 0, 0.05]) * (s(0.5) / s(0))
        assert ff.enl_db(expected, response.far_field) < -50
        np.testing.assert_allclose(response.far_field.gain_dbi(), expected.gain_dbi(), atol=0.02)
    run = ff.load(folder / "run.h5")
    assert (run.converged, run.failures) == (True, [])
    assert abs(run.model(1.3e9).s.item() - 1 / (2 + 1.3j)) < 1e-6
    assert abs(ff.load(folder / "kriging.h5").predict([0.5])[0, 0] - s(0.5)) < 1e-3
    assert abs(ff.load(folder / "macromodel.h5")([1.4e9]).s.item() - s(0, 1.4e9)) < 1e-2
    network = ff.load(folder / "network_surrogate.h5")(x=0.5)([1.4e9])
    assert abs(network.s.item() - s(0.5, 1.4e9)) < 1e-2


def test_cut_off_or_damaged_file_is_an_error_or_unharmed(saved, models):
    whole, rng = saved.read_bytes(), np.random.default_rng(0)
    for length in (8, 100, len(whole) // 2, len(whole) - 1):
        saved.write_bytes(whole[:length])
        with pytest.raises(ff.FewfieldError, match=r"model\.h5.*damaged"):
            ff.load(saved)
    for place in rng.integers(len(whole), size=150):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            model = ff.load(saved)
        except ff.FewfieldError:
            continue
        assert_same(models["fit_box"], model)


def replace(file, name, value):
    del file[name]
    file[name] = value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "version 99.*upgrade"),
        (lambda file: file.attrs.pop("format"), "not a fewfield model"),
        (lambda file: file["model"].attrs.create("type", "Popen"), "'Popen'.*does not know"),
        (lambda file: file.pop("model/freq_hz"), "lacks freq_hz"),
        (lambda file: replace(file, "model/coefficients", np.ones((1, 3))), "coefficients"),
        (lambda file: replace(file, "model/sources", h5py.SoftLink("/model")), "lacks sources"),
    ],
)
def test_foreign_newer_or_edited_file_is_named(saved, change, message):
    with h5py.File(saved, "r+") as file:
        change(file)
    with pytest.raises(ff.FewfieldError, match=message):
        ff.load(saved)


def test_other_files_and_objects_are_refused(tmp_path, models):
    with pytest.raises(ff.FewfieldError, match="cannot read"):
        ff.load(tmp_path / "missing.h5")
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(models["plan"]))
    with pytest.raises(ff.FewfieldError, match="not a fewfield model"):
        ff.load(tmp_path / "model.pkl")
    with pytest.raises(ff.FewfieldError, match="not dict"):
        ff.save({}, tmp_path / "model.h5")


def test_interrupted_save_keeps_the_old_file(saved, models, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(h5py.Group, "create_dataset", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ff.save(models["plan"], saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]
