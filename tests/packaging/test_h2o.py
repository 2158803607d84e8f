"""Which h2o the build takes. tests/debian13 has the system that lacks one."""

import hashlib

import pytest

from harness import ROOT
from installation import shell


@pytest.mark.parametrize("version, library, complaint", [
    ("2.3.0-DEV", "libh2o.so", "2.3.0-DEV"), ("2.2.5", "libh2o.a", "static library")])
def test_cmake_refuses_another_h2o_and_says_what_to_do(tmp_path, version, library, complaint):
    (tmp_path / "h2o").mkdir()
    (tmp_path / "h2o/version.h").write_text(f'#define H2O_VERSION "{version}"\n')
    (tmp_path / library).touch()
    (tmp_path / "libh2o.pc").write_text(
        f"Name: libh2o\nDescription: another\nVersion: 0.16.0\n"
        f"Cflags: -I{tmp_path}\nLibs: -L{tmp_path} -l:{library}\n")
    output = shell('! cmake -S "$1" -B build -DCMAKE_BUILD_TYPE=Debug 2>&1', ROOT, cwd=tmp_path,
                   env={"PKG_CONFIG_PATH": tmp_path})
    for words in (complaint, "deploy/fetch-h2o", "-DLISFIND_SERVER=OFF"):
        assert words in " ".join(output.split())


def test_a_mirror_without_debians_signature_is_refused(tmp_path):
    suite = tmp_path / "mirror/dists/bookworm"
    index = f"main/binary-{shell('dpkg --print-architecture').strip()}/Packages"
    (suite / index).parent.mkdir(parents=True)
    (suite / index).touch()
    (suite / "Release").write_text(
        f"Codename: bookworm\nComponents: main\nDate: Sat, 10 Jun 2023 00:00:00 UTC\n"
        f"SHA256:\n {hashlib.sha256().hexdigest()} 0 {index}\n")
    output = shell('! "$1" h2o "file:$PWD/mirror" 2>&1', ROOT / "deploy/fetch-h2o", cwd=tmp_path,
                   env={"LC_ALL": "C"})
    assert "not signed" in output
    assert not (tmp_path / "h2o").exists()
