import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

from support.command import misclose, misclose_json
from support.data import PROJECT

COLUMNS = {4926: "x,y,z", 4927: "lon,lat,h", 5186: "e,n,h", 5179: "e,n,h"}


def park(model):
    folder = PROJECT / "examples/transform-6"
    return misclose_json("transform", folder / "wgs84-network.csv", folder / "bessel.csv", "--model", model)


def write(path, header, rows):
    path.write_text(
        "\n".join(
            [
                f"name,{header}",
                *(f"P{n}," + ",".join(f"{v:.11f}" for v in row) for n, row in enumerate(rows)),
                "",
            ]
        )
    )
    return path


def test_park_s_three_shifts():
    assert list(park("shift3")["parameters"].values()) == pytest.approx(
        [347.864, -343.695, -680.952], abs=0.0005
    )


def test_park_s_seven_parameters():
    found = park("helmert7")
    values = list(found["parameters"].values())
    assert values[:3] == pytest.approx([572.89, -253.87, -1969.24], abs=0.005)
    # The check values are rotations of unscaled coordinates. Those of EPSG's formula are smaller by the scale.
    assert np.multiply(values[3:6], 1 + values[6] / 1e6) == pytest.approx(
        [-17.465, -30.330, -18.440], abs=0.0005
    )
    assert (values[6], found["sigma0"]) == (
        pytest.approx(126.82, abs=0.005),
        pytest.approx(1.073, abs=0.0005),
    )
    assert max(np.linalg.norm(point["residual"]) for point in found["points"]) == pytest.approx(2, abs=0.5)


def test_park_s_plane_similarity():
    sd = park("helmert4")["standard_deviations"]
    assert (sd["te"], sd["scale_ppm"]) == (pytest.approx(0.421, abs=0.0005), pytest.approx(45.4, abs=0.05))


@pytest.mark.parametrize(("source", "target"), [(4926, 4926), (4927, 5186), (5186, 4927), (5186, 5179)])
@pytest.mark.parametrize("model", ["shift3", "helmert4", "helmert5", "helmert7"])
def test_proj_running_the_pipeline_leaves_our_residuals(tmp_path, model, source, target):
    random = np.random.default_rng(1)
    geographic = np.array([127, 36, 50]) + random.uniform(0, [0.1, 0.1, 200], (7, 3))
    xyz = np.transpose(Transformer.from_crs(4927, 4926, always_xy=True).transform(*geographic.T))
    moved = xyz + np.cross([1e-5, -2e-5, 3e-5], xyz - xyz[0]) + 5 + random.normal(0, 0.02, xyz.shape)

    def convert(values, start, end):
        return np.transpose(Transformer.from_crs(start, end, always_xy=True).transform(*values.T))

    def given(values, code):
        return (
            convert(values, 4926, code) if code < 5000 else convert(convert(values, 4926, 4927), 4737, code)
        )

    files = (
        write(tmp_path / "a.csv", COLUMNS[source], given(xyz, source)),
        write(tmp_path / "b.csv", COLUMNS[target], given(moved, target)),
    )
    found = misclose_json(
        "transform", *files, "--model", model, "--source-crs", source, "--target-crs", target
    )
    by_proj = np.transpose(Transformer.from_pipeline(found["proj"]).transform(*given(xyz, source).T))
    # The residuals come from our own arithmetic. Their lengths are the same in any axes.
    on_grid = [
        values if target > 5000 else convert(convert(values, target, 4927), 4737, 5186)
        for values in (by_proj, given(moved, target))
    ]
    lengths = np.linalg.norm(np.subtract(*on_grid)[:, : 2 if model == "helmert4" else 3], axis=1)
    assert_allclose(
        lengths, [np.linalg.norm(point["residual"]) for point in found["points"]], atol=1e-4, rtol=2e-4
    )


def test_an_outlier_left_out_errors_and_extrapolation(tmp_path):
    random = np.random.default_rng(2)
    start = np.vstack([random.uniform(0, 1000, (8, 2)), [[500, 500], [5000, 5000]]])
    end = start @ np.array([[0.6, 0.8], [-0.8, 0.6]]) + 100
    observed = end[:8] + random.normal(0, 0.003, (8, 2))
    observed[3, 0] += 0.2
    arguments = (
        "transform",
        write(tmp_path / "a.csv", "e,n", start),
        write(tmp_path / "b.csv", "e,n", observed),
        "--model",
        "helmert4",
    )
    found, without = misclose_json(*arguments), misclose_json(*arguments, "--without", "P3")
    assert [point["name"] for point in found["points"] if point["outlier"]] == ["P3"] and misclose(
        *arguments
    ).returncode == 1
    placed = np.array([[point["coordinates"][axis] for axis in "en"] for point in without["applied"]])
    assert_allclose(found["points"][3]["left_out_error"], placed[0] - observed[3], atol=1e-5)
    assert_allclose(placed[1], end[8], atol=0.005)
    assert [point["extrapolated"] for point in without["applied"][1:]] == [False, True]
