"""Fixtures for the real data, which tests read if it is present and never download."""

import os
from pathlib import Path

import pytest

os.environ["SVAR_NB_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves fill the cores
if os.environ.get("SVAR_NB_DATA"):  # notebooks run in other folders
    os.environ["SVAR_NB_DATA"] = str(Path(os.environ["SVAR_NB_DATA"]).resolve())


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data files."""
    folder = os.environ.get("SVAR_NB_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real data files: set SVAR_NB_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session")
def flu():
    """Google Flu Trends: 46 states from 2006."""
    from svar_nb import datasets

    try:
        return datasets.load_flu()
    except datasets.DataUnavailable:
        pytest.skip("needs the flu data: set SVAR_NB_DATA to its folder")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With SVAR_NB_NO_SKIPS set, a test that would skip fails."""
    report = yield
    if report.skipped and os.environ.get("SVAR_NB_NO_SKIPS"):
        report.outcome = "failed"
    return report
