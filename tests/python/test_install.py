# SPDX-License-Identifier: GPL-3.0-or-later
"""The build as it is installed, packaged and configured, away from the checkout."""

import os
import platform
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio import gr
from modem import BUILD, ROOT

pytestmark = pytest.mark.skipif(
    not (BUILD / "cmake_install.cmake").exists(), reason="the module is not from a build folder"
)

CONDA = (
    {"CONDA_PREFIX": sys.prefix, "PATH": f"{sys.prefix}/bin:/usr/bin:/bin"}
    if os.path.isdir(f"{sys.prefix}/conda-meta")
    else {}
)
PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(user CXX C)
find_package(gnuradio-fastfade 0.1 REQUIRED)
file(GLOB sources *.cc)
foreach(source ${sources})
    cmake_path(GET source STEM name)
    add_executable(${name} ${source})
    target_link_libraries(${name} gnuradio::gnuradio-fastfade)
endforeach()
"""


def run(*arguments, cwd, **environment):
    """In a clean shell, but for the conda environment that the tests run in."""
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(cwd), **CONDA, **environment}
    return subprocess.run(arguments, cwd=cwd, env=environment, capture_output=True, text=True)


def succeed(*arguments, cwd, **environment):
    result = run(*arguments, cwd=cwd, **environment)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Stands for / after `make install`."""
    root = tmp_path_factory.mktemp("root")
    succeed(shutil.which("cmake"), "--install", BUILD, cwd=root, DESTDIR=str(root))
    return root


def test_the_installed_module_needs_no_variable_and_no_earlier_import(root):
    (site,) = (path.parents[2] for path in root.rglob("gnuradio/fastfade/_native.pyi"))
    if "CMAKE_INSTALL_PREFIX:PATH=/usr" in (BUILD / "CMakeCache.txt").read_text():
        search_path = succeed("/usr/bin/python3", "-c", "import sys; print(*sys.path)", cwd=root)
        assert f"/{site.relative_to(root)}" in search_path.split()
    script = "from gnuradio import fastfade; print(open('/proc/self/maps').read())"
    loaded = succeed(sys.executable, "-c", script, cwd=root, PYTHONPATH=str(site))
    ours = [line for line in loaded.splitlines() if "fastfade" in line]
    assert (site / "gnuradio/fastfade/py.typed").exists()
    assert ours and all(str(root) in line for line in ours)

    (program,) = root.rglob("bin/fastfade")
    assert "tx" in succeed(program, "tx", "--help", cwd=root, PYTHONPATH=str(site))
    version = succeed(program, "--version", cwd=root, PYTHONPATH=str(site))
    number = re.search(r"gr-fastfade VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    commit = (BUILD / "site/gnuradio/fastfade/commit.txt").read_text().strip()
    assert version == f"fastfade {number} (commit {commit})\n"
    blocks = {path.name for path in root.rglob("share/gnuradio/grc/blocks/*")}
    assert blocks == {path.name for path in ROOT.glob("grc/*")}


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_of_a_checkout_an_archive_and_a_bare_copy(tmp_path):
    def git(*arguments):
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return succeed(shutil.which("git"), *author, *arguments, cwd=tmp_path)

    def commit_of(source):
        script, output = ROOT / "cmake/WriteCommit.cmake", tmp_path / "commit.txt"
        options = [f"-DSOURCE={source}", f"-DOUTPUT={output}", "-P", script]
        succeed(shutil.which("cmake"), *options, cwd=tmp_path)
        return output.read_text().strip()

    shutil.copy(ROOT / ".gitattributes", tmp_path)
    (tmp_path / "cmake").mkdir()
    (tmp_path / "cmake/archived-commit.txt").write_text("$Format:%H$\n")
    git("init")
    git("add", ".")
    git("commit", "-m", "First")
    first = git("rev-parse", "HEAD")[:7]
    git("archive", "--prefix=archive/", "--output=archive.tar", "HEAD")
    succeed("tar", "xf", "archive.tar", cwd=tmp_path)
    shutil.copytree(tmp_path / "cmake", tmp_path / "copy/cmake")
    assert commit_of(tmp_path) == first
    git("commit", "--allow-empty", "-m", "Second")
    (tmp_path / ".gitattributes").write_text("")
    assert commit_of(tmp_path) == f"{git('rev-parse', 'HEAD')[:7]}, modified"
    assert commit_of(tmp_path / "archive") == first
    assert commit_of(tmp_path / "copy") == "unknown"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX-512 is x86's")
def test_a_variable_keeps_the_kernels_from_avx512():
    def chosen(limit):
        script = "from gnuradio.fastfade import _native; print(_native.instruction_set())"
        environment = {**os.environ, "FASTFADE_SIMD": limit}
        return subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True
        )

    unlimited = chosen("widest")
    assert "FASTFADE_SIMD must be avx2 or best" in unlimited.stderr and unlimited.stdout
    assert chosen("avx2").stdout == unlimited.stdout.replace("AVX3", "AVX2")


@pytest.mark.parametrize(("stamp", "told"), [("", "0.1.0"), ("# gr-fastfade 9.1\n", "9.1")])
def test_grc_warns_of_block_files_of_another_version(root, tmp_path, stamp, told):
    (ours,) = root.rglob("share/gnuradio/grc/blocks")
    (site,) = (path.parents[2] for path in root.rglob("gnuradio/fastfade/_native.pyi"))
    (local := tmp_path / "local").mkdir()
    for file in ROOT.glob("grc/*"):
        (local / file.name).write_text(stamp + file.read_text())
    stock = f"{gr.prefix()}/share/gnuradio/grc/blocks"

    def compiled(preferred):
        # Which of the two variables wins depends on the version of GNU Radio.
        paths = {"GRC_BLOCKS_PATH": str(preferred), "PYTHONPATH": str(site)}
        paths["GR_CONF_GRC_GLOBAL_BLOCKS_PATH"] = f"{stock}:{preferred}"
        return succeed("grcc", "-o", tmp_path, ROOT / "apps/first_link.grc", cwd=tmp_path, **paths)

    assert compiled(local).count(f"blocks in {local} are of {told}") == 1
    assert "Fast Fade blocks" not in compiled(ours)


def test_gnu_radios_fft_wisdom_still_loads_after_our_blocks(tmp_path):
    stock = "from gnuradio import fastfade, fft; {}; fft.fft_vcc(64, True, [])"
    for first in ("pass", "fastfade.packet_receiver()"):
        result = subprocess.run(
            [sys.executable, "-c", stock.format(first)],
            env={**os.environ, "HOME": str(tmp_path)},
            capture_output=True,
            check=True,
        )
        assert b"wisdom" not in result.stdout + result.stderr


def test_a_cxx_program_for_each_release_finds_the_library_and_runs(root, tmp_path):
    programs = {path.parent.name: path for path in ROOT.glob("tests/release/*/program.cc")}
    for release, path in programs.items():
        shutil.copy(path, tmp_path / f"{release}.cc")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (config,) = root.rglob("gnuradio-fastfadeConfig.cmake")
    cmake = shutil.which("cmake")
    generator = ["-GNinja"] if shutil.which("ninja") else []
    succeed(cmake, ".", *generator, f"-Dgnuradio-fastfade_DIR={config.parent}", cwd=tmp_path)
    succeed(cmake, "--build", ".", cwd=tmp_path)
    failed_lines = {release: run(f"./{release}", cwd=tmp_path).returncode for release in programs}
    assert set(failed_lines.values()) == {0}, failed_lines


def configure(folder, **environment):
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.20)\nproject(a CXX)\n"
        f'include("{ROOT}/cmake/CondaEnvironment.cmake")\n'
        f'include("{ROOT}/cmake/MatchPython.cmake")\nmessage(STATUS "got ${{pybind11_VERSION}}")\n'
    )
    generator = ["-GNinja"] if shutil.which("ninja") else []
    return run(shutil.which("cmake"), ".", *generator, cwd=folder, **environment)


def test_another_pybind11_on_the_path_is_passed_over(tmp_path):
    (other := tmp_path / "other/share/cmake/pybind11").mkdir(parents=True)
    (other / "pybind11Config.cmake").write_text('message(FATAL_ERROR "the wrong pybind11")')
    (other / "pybind11ConfigVersion.cmake").write_text(
        "set(PACKAGE_VERSION 2.99.0)\nset(PACKAGE_VERSION_COMPATIBLE TRUE)"
    )
    result = configure(tmp_path, CMAKE_PREFIX_PATH=str(tmp_path / "other"))
    wanted = succeed(shutil.which("gnuradio-config-info"), "--pybind", cwd=tmp_path).strip()
    assert f"got {wanted.rpartition('.')[0]}." in result.stdout, result.stderr


def test_another_numpy_on_the_path_stops_the_build_with_the_reason(tmp_path):
    (tmp_path / "other/numpy").mkdir(parents=True)
    (tmp_path / "other/numpy/__init__.py").write_text("__version__ = '2.1.0'")
    result = configure(tmp_path, PYTHONPATH=str(tmp_path / "other"))
    assert result.returncode != 0
    assert "numpy" in result.stderr.lower()


@pytest.mark.skipif(not shutil.which("dpkg"), reason="./run compares versions with dpkg")
@pytest.mark.parametrize(
    ("offered", "stops"), [("0.16.0-2", True), ("(none)", True), ("1.0.7-8", False)]
)
def test_run_stops_before_it_installs_where_highway_is_too_old(tmp_path, offered, stops):
    stand_ins = {
        "sudo": 'exec "$@"',
        "dpkg-query": "echo not-installed",
        "apt-cache": f'v=3.22; [ $2 = libhwy-dev ] && v="{offered}"; echo "  Candidate: $v"',
        "apt-get": "echo $1 >>calls; [ $1 = update ]",
    }
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    path = f"{tmp_path}:/usr/bin:/bin"
    result = run(ROOT / "run", "demo", cwd=tmp_path, PATH=path, CONDA_PREFIX="")
    assert ("install" not in (tmp_path / "calls").read_text()) == stops
    assert ("libhwy-dev 1.0 is needed" in result.stderr) == stops
