"""Finds the packages and their data files. All other metadata is in setup.cfg."""

from setuptools import find_packages, setup

subpackages = [f"sirius_bench.{name}" for name in find_packages()]
setup(
    script_name=__file__,  # Keeps this file out of the wheel.
    packages=["sirius_bench", *subpackages],
    package_data={name: ["**/*"] for name in subpackages if name.count(".") == 1},
    exclude_package_data={"": ["*.pyc", "*.nbi", "*.nbc"]},
)
