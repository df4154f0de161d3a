"""Build the package. All metadata comes from settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

root = Path(__file__).parent
parser = ConfigParser(delimiters=["="])
parser.read(root / "settings.ini", encoding="utf-8")
ini = parser["DEFAULT"]

EXTRAS = "network", "dask", "rdata", "bench", "lab", "dev"
extras = {name: ini[f"{name}_requirements"].split() for name in EXTRAS}
extras["dev"] += extras["network"] + extras["dask"]

setup(
    name=ini["lib_name"],
    version=ini["version"],
    description=ini["description"],
    long_description=(root / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=ini["keywords"].split(),
    author=ini["author"],
    license_expression=ini["license"],
    python_requires=f">={ini['min_python']}",
    packages=find_packages(include=["svar_nb", "svar_nb.*"]),
    install_requires=ini["requirements"].split(),
    extras_require=extras,
    entry_points={"console_scripts": ini["console_scripts"].split()},
)
