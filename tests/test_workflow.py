"""Real builds: what runs again after each kind of edit, and what a fault leaves behind."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
import zipfile

import pandas as pd
import pytest
from cases import ROOT
from workflows import (
    add_studies,
    copy_of_package,
    edit,
    environment,
    jobs_in,
    lay_down,
    pending,
    products,
    snakemake,
    start,
)

import roadwave

DRAWINGS = {"draw.first", "draw.second"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = lay_down(tmp_path_factory.mktemp("built") / "a path with spaces")
    snakemake(folder)
    return folder


@pytest.fixture
def folder(built, tmp_path):
    """A copy of the build, with its files' times."""
    return shutil.copytree(built, tmp_path / "my work", symlinks=True)


def test_a_build_leaves_runs_tables_figures_and_verdicts(built):
    table = pd.read_csv(built / "results/tables/first-fan.csv")
    assert list(table["cells"]) == [100, 200, 400, 800]
    assert 0.7 < table["order_density"].iloc[-1] < 1  # the error in a fan is of order h log h
    verdicts = pd.read_csv(built / "results/verification.csv")
    assert list(verdicts["verdict"]) == ["reproduced"] * 3
    endings = {name.rpartition(".")[2] for name in products(built)}
    assert endings == {"nc", "csv", "tex", "png", "pdf", "md"}


def test_the_report_needs_no_other_file_and_keeps_text_as_text(built):
    page = (built / "results/report.html").read_text("utf-8")
    assert page.count('src="data:image/png') == len(list(built.glob("results/figures/*/*.png")))
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert not (built / "x").exists()


def test_snakemakes_own_report_has_the_captions(folder):
    snakemake(folder, "--report", "report.html")
    assert "Experiment fan at its last output" in (folder / "report.html").read_text("utf-8")


def test_a_second_run_does_nothing(folder):
    assert "Nothing to be done" in snakemake(folder)


def test_editing_an_experiment_reruns_what_depends_on_it(folder):
    edit(folder / "config/experiments/first.yaml", "right.density: 0.9", "right.density: 0.8")
    expected = {"solve.first.jam", "measure.first.jam", "draw.first", "verify.first", "report.all"}
    assert pending(folder) == expected


def test_editing_a_notebook_reruns_no_solver_and_notebooks_run_together(folder):
    edit(folder / "notebooks/study.ipynb", "# A study", "# Any study")
    output = snakemake(folder)
    assert jobs_in(output) == DRAWINGS | {"report.all"}
    assert len(re.findall(r"Job \d+: draw\.", output.partition("Finished job")[0])) == 2


def test_editing_a_plot_reruns_no_solver(folder, tmp_path):
    package = copy_of_package(tmp_path / "edited")
    edit(package / "roadwave/plots/style.py", '"font.size": 9', '"font.size": 10')
    assert pending(folder, env={"PYTHONPATH": package}) == DRAWINGS | {"report.all"}


def test_editing_a_kernel_reruns_the_solves_with_the_new_code(folder, tmp_path):
    package, run = copy_of_package(tmp_path / "edited"), "results/runs/first/jam.nc"
    before = roadwave.open_result(folder / run)["vehicles_in"].values[-1, 0]
    edit(package / "roadwave/models/lwr.py", "minimum(demand, supply)", "demand * 0.5")
    solves = {name for name in pending(folder, env={"PYTHONPATH": package}) if "solve." in name}
    assert len(solves) == 3
    snakemake(folder, run, env={"PYTHONPATH": package})
    after = roadwave.open_result(folder / run)["vehicles_in"].values[-1, 0]
    assert (before, after) == pytest.approx((0.5 * 0.1875, 0.5 * 0.125), rel=1e-12)


def test_a_changed_published_value_reruns_the_comparison_and_fails_it(folder, command):
    published = folder / "config/published/first-jam.csv"
    edit(published, ",0.9", ",1.08")
    output = snakemake(folder, fails=True)
    assert jobs_in(output) == {"verify.first", "report.all"}
    assert "greatest_density: differs (published 1.08" in output
    verdicts = pd.read_csv(folder / "results/verification.csv")
    assert list(verdicts["verdict"]) == ["differs", "reproduced", "differs"]
    assert "differs" in (folder / "results/report.html").read_text("utf-8")
    outcome = command("diff", folder / "results/tables/first-jam.csv", published, "--rtol", 0.05)
    assert outcome.status == 1
    assert re.search(r"greatest_density.*0\.9.*1\.08", outcome.out)


def test_a_bad_study_stops_the_build_before_any_job(folder):
    edit(folder / "config/experiments/first.yaml", "sweep:", "swep:")
    output = snakemake(folder, fails=True)
    assert re.search(r"first\.yaml: experiments\.fan\.swep.*sweep", output)
    assert "Traceback" not in output
    assert not jobs_in(output)


def test_after_a_kill_the_same_command_finishes_the_job(built, tmp_path):
    folder = lay_down(tmp_path / "killed")
    with start(folder, start_new_session=True) as process:
        while process.poll() is None and not any(folder.glob("results/runs/first/*.nc")):
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGKILL)
    assert products(folder).items() < products(built).items()
    snakemake(folder)
    assert products(folder) == products(built)


def test_after_a_full_disk_the_same_command_finishes_the_job(built, folder):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    (folder / "results/runs/first/fan_cells-800.nc").unlink()
    (folder / "results/tables/first-fan.csv").unlink()
    output = snakemake(folder, fails=True, preexec_fn=fill)
    assert "is the disk full?" in output
    assert products(folder).items() < products(built).items()
    assert not list(folder.glob("results/runs/*/.*"))
    snakemake(folder)
    assert products(folder) == products(built)


def test_a_read_only_install_from_a_wheel_builds_the_same_bytes(built, tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    site, folder = tmp_path / "site", tmp_path / "elsewhere"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(0o555)
    env = {"PYTHONPATH": site, "PYTHONDONTWRITEBYTECODE": 1}
    subprocess.run(["roadwave", "init", folder], env=environment(**env), check=True)

    for name in ("Snakefile", "config/experiments/mutua.yaml", "notebooks/mutua.ipynb"):
        assert (folder / name).read_bytes() == (ROOT / name).read_bytes()
    snakemake(add_studies(folder), env=env)
    assert products(folder) == products(built)
    assert sorted(site.rglob("*")) == installed  # permissions alone would not stop root
