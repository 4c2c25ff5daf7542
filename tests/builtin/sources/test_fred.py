import logging
import os
import time
import traceback

import pytest

import pencast
from pencast import PencastError, PencastWarning
from pencast.reading import downloads

GDP = "observation_date,GDPC1\n2000-01-01,100\n2000-04-01,101\n"


def download(server, **options):
    return pencast.source("fred", url=f"{server.url}/graph.csv", **options).target()


def cached():
    return [path for path in downloads.cache_folder().rglob("*") if path.is_file()]


def age_cache():
    for path in cached():
        os.utime(path, (0, time.time() - 48 * downloads.HOUR))


def test_a_download_is_cached_and_renewed_when_old(server):
    server.files["/graph.csv"] = [GDP, GDP + "2000-07-01,102\n"]
    assert download(server).values.tolist() == download(server).values.tolist() == [[100], [101]]
    assert server.requests == ["/graph.csv?id=GDPC1"]
    assert server.agent == f"pencast/{pencast.__version__}"
    age_cache()
    assert str(download(server).end) == "2000Q3"


@pytest.mark.parametrize("replies", [[503] * 3, ["<html>"]])
def test_an_old_copy_serves_with_a_warning_when_the_site_fails(server, replies):
    server.files["/graph.csv"] = [GDP, *replies]
    download(server)
    age_cache()
    with pytest.warns(PencastWarning, match=r"copy from 2\.0 days ago"):
        assert len(download(server)) == 2


def test_a_damaged_copy_is_fetched_again(server):
    server.files["/graph.csv"] = GDP
    download(server)
    cached()[0].write_text("")
    assert len(download(server)) == 2


def test_passing_failures_are_retried(server):
    server.files["/graph.csv"] = [429, 503, GDP]
    assert len(download(server)) == 2


def cut_short(handler):
    handler.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 9999\r\n\r\n" + GDP.encode())


def silent(handler):
    handler.rfile.read(1)  # until the client gives up


@pytest.mark.parametrize(
    ("reply", "attempts", "message"),
    [
        (503, 3, "status 503, 3 attempts"),
        (404, 1, "status 404"),
        (cut_short, 3, "RemoteProtocolError"),
        (silent, 3, "ReadTimeout"),
        ("<html><body>Sorry", 1, "is a web page"),
        (GDP.replace("GDPC1", "OTHER"), 1, "no series 'GDPC1'"),
    ],
)
def test_a_failure_caches_nothing_and_says_where_to_go(
    server, monkeypatch, reply, attempts, message
):
    if reply is silent:
        monkeypatch.setattr(downloads, "TIMEOUT", 0.3)
    server.files["/graph.csv"] = reply
    with pytest.raises(PencastError, match=f"{message}.*series/GDPC1 and give it as path="):
        download(server)
    assert (len(server.requests), cached()) == (attempts, [])


def test_a_download_has_a_deadline_and_a_size_limit(server, monkeypatch):
    server.files["/graph.csv"] = GDP
    monkeypatch.setattr(downloads, "DEADLINE", -1)
    with pytest.raises(PencastError, match="ReadTimeout"):
        download(server)
    monkeypatch.setattr(downloads, "MAX_FILE_BYTES", 10)
    with pytest.raises(PencastError, match="larger than the limit"):
        download(server)


def test_no_key_or_password_reaches_a_log_message_or_file_name(server, caplog):
    caplog.set_level(logging.DEBUG)
    secret = "s3cr3t"
    url = server.url.replace("//", f"//me:{secret}@") + f"/graph.csv?api_key={secret}"
    server.files["/graph.csv"] = [500, 500, 500, GDP]
    with pytest.raises(PencastError) as failure:
        pencast.source("fred", url=url).target()
    panel = pencast.source("fred", url=url).target()
    assert secret in server.requests[-1]
    assert "/graph.csv" in caplog.text
    shown = [caplog.text, *traceback.format_exception(failure.value), panel.origin, *cached()]
    assert secret not in str(shown)


def test_a_past_vintage_must_be_the_one_asked_for(server):
    server.files["/graph.csv"] = GDP.replace("GDPC1", "GDPC1_20000825")
    panel = download(server, vintage="2000-08-25")
    assert (panel.names, panel.origin) == (("GDPC1",), "FRED GDPC1, as of 2000-08-25")
    assert server.requests == ["/graph.csv?id=GDPC1&vintage_date=2000-08-25"]
    with pytest.raises(PencastError, match="no series 'GDPC1_20990101'"):
        download(server, vintage="2099-01-01")
    with pytest.raises(PencastError, match="vintage=2000-08 is not a day"):
        download(server, vintage="2000-08")


@pytest.mark.parametrize(
    "text",
    [
        GDP + "2000-07-01,\n",
        GDP.replace("observation_date", "DATE") + "2000-07-01,.\n",
        "sasdate,PCE,GDPC1\nfactors,0,1\ntransform,5,5\n2000-03-01,1,100\n2000-06-01,2,101\n",
    ],
)
def test_a_local_copy_in_any_of_freds_layouts(tmp_path, text):
    (tmp_path / "gdp.csv").write_text(text)
    panel = pencast.source("fred", path=tmp_path / "gdp.csv").target()
    assert (str(panel.start), panel.values.tolist()) == ("2000Q1", [[100], [101]])
    with pytest.raises(PencastError, match="no series 'UNRATE'"):
        pencast.source("fred", path=tmp_path / "gdp.csv", series="UNRATE").target()


def test_gdp_vintages_are_downloaded(server):
    server.files["/routput"] = "DATE,ROUTPUT00M1,ROUTPUT00M2\n1999:Q3,1,2\n1999:Q4,#N/A,3\n"
    vintages = pencast.source("gdp_vintages", url=f"{server.url}/routput").target()
    assert [str(vintages.read(month).end) for month in vintages.months] == ["1999Q3", "1999Q4"]
