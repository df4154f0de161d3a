"""The loaders, and the way their files are found. Downloads go to a loopback server only."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pooch
import pytest

from svar_nb import datasets
from svar_nb.datasets import DataUnavailable, Source, _fetch

CONTENT = b"a,b\n1,2\n"


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A file on a loopback server, with an empty cache and no data folder."""
    served = tmp_path / "served"
    served.mkdir()
    (served / "table.csv").write_bytes(CONTENT)
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("SVAR_NB_DATA", raising=False)
    monkeypatch.delenv("SVAR_NB_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=served)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/table.csv"
        yield Source("table.csv", url, hashlib.sha256(CONTENT).hexdigest())
        server.shutdown()


def test_a_download_is_cached(source, tmp_path):
    assert _fetch(source).read_bytes() == CONTENT
    (tmp_path / "served" / "table.csv").unlink()
    assert _fetch(source) == tmp_path / "cache" / "table.csv"


def test_a_damaged_cache_is_replaced(source):
    _fetch(source).write_bytes(b"cut")
    assert _fetch(source).read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(source, tmp_path):
    (tmp_path / "served" / "table.csv").write_bytes(b"something else")
    with pytest.raises(DataUnavailable, match="checksum differs"):
        _fetch(source)
    assert not list((tmp_path / "cache").iterdir())


def test_a_failed_download_says_what_to_put_where(source, tmp_path):
    (tmp_path / "served" / "table.csv").unlink()
    with pytest.raises(DataUnavailable, match=r"save it as .*table\.csv.*SVAR_NB_DATA"):
        _fetch(source)


def test_offline_never_downloads(source, tmp_path, monkeypatch):
    monkeypatch.setenv("SVAR_NB_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="SVAR_NB_OFFLINE"):
        _fetch(source)
    assert not (tmp_path / "cache").exists()


def test_the_folder_comes_first_and_is_checked(source, tmp_path, monkeypatch):
    _fetch(source)
    monkeypatch.setenv("SVAR_NB_DATA", str(tmp_path))
    assert _fetch(source).parent == tmp_path / "cache"
    (tmp_path / "table.csv").write_bytes(CONTENT)
    assert _fetch(source).parent == tmp_path
    (tmp_path / "table.csv").write_bytes(b"another vintage")
    with pytest.raises(DataUnavailable, match="another file"):
        _fetch(source)


@pytest.fixture
def offline(data_dir, monkeypatch):
    monkeypatch.setenv("SVAR_NB_OFFLINE", "1")


def test_flu(offline):
    flu = datasets.load_flu()
    assert flu.shape == (367, 46) and flu["2006":"2010"].shape == (261, 46)
    assert flu.notna().all().all() and flu.loc["2013-01-06", "Alabama"] == 11536
    assert flu.columns.equals(datasets.flu_regions().index)


def test_air(offline):
    air = datasets.load_air()
    assert air.shape == (8760, 5) and 0 < air.isna().any(axis=1).mean() < 0.05
    assert air.loc["2017-01-01 00:00", "NO"] == pytest.approx((7.5063 + 7.6017) / 2)


def test_fred_md(offline, data_dir):
    fred = datasets.load_fred_md()
    assert fred.shape == (712, 122) and np.isfinite(fred).all().all()
    raw = pd.read_csv(data_dir / "fred_md.csv", index_col=0)
    growth = np.log(raw.loc["3/1/1960", "INDPRO"] / raw.loc["2/1/1960", "INDPRO"])
    assert fred.loc["1960-03-01", "INDPRO"] == pytest.approx(growth)


def test_fmri(offline):
    fmri = datasets.load_fmri()
    assert fmri.shape == (250, 28) and fmri.iloc[0, 0] == -7.39443


@pytest.mark.parametrize(
    "loader, shape, row, column, value",
    [
        ("load_ilinet", (904, 10), "2020-04-26", "Region 10", 0.960997),
        ("load_chickenpox", (521, 20), 0, "BUDAPEST", -0.1730175634529442),
        ("load_euro_rates", (6747, 17), "2025-05-08", "JPY", 163.45),
        ("load_us_monthly", (576, 8), "2020-04", "jobs", 130430),
        ("load_flu_admissions", (161, 52), "2020-10-17", "01", 0),
        ("load_markets", (2771, 4), "1999-01-26", "R_10Y", -10.090498389791),
        ("load_banks", (2676, 96), "2003-09-15", "jpm", 1.03e-4),
    ],
)
def test_the_other_panels(offline, loader, shape, row, column, value):
    y = getattr(datasets, loader)()
    assert y.shape == shape and y.notna().all().all() and y.index.is_monotonic_increasing
    assert y.loc[row, column] == pytest.approx(value)


@pytest.mark.parametrize("fault", ["busy", "stalled"])
@pytest.mark.parametrize("failures", [2, 3])
def test_a_download_is_tried_three_times(source, monkeypatch, fault, failures):
    monkeypatch.setattr(datasets, "_TIMEOUT", 0.5)
    monkeypatch.setattr(datasets, "_PAUSES", (0, 0))
    serve, requests = SimpleHTTPRequestHandler.do_GET, []

    def falter(handler):
        requests.append(handler.path)
        if len(requests) > failures:
            serve(handler)
        elif fault == "busy":
            handler.send_error(503)
        else:
            handler.rfile.read(1)  # says nothing until the client hangs up

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", falter)
    if failures == 2:
        assert _fetch(source).read_bytes() == CONTENT
    else:
        with pytest.raises(DataUnavailable, match="could not be fetched"):
            _fetch(source)
    assert len(requests) == 3
