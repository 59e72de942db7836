"""`ratewright serve`: the command, and whom it answers."""

import json
import socket
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest


def request(address, path, headers=(), body=None):
    connection = HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=120)
    connection.request("GET" if body is None else "POST", path, body, dict(headers))
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_the_command_takes_other_data_and_settings(small, tmp_path):
    other = (small / "data").rename(tmp_path / "other")
    arguments = ["serve", small, "--no-browser", "--port", "0", "--data", other, "--set", "cap=40%"]
    with subprocess.Popen(
        [sys.executable, "-m", "ratewright", *arguments], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert address.startswith("http://127.0.0.1:")
            state = json.loads(request(address, "/state")[1])
            assert state["headlines"] == [["Overall change", "+25.0%", "+25.0%"]]
            assert "cap is set to 40%" in request(address, "/")[1]
            (other / "experience.csv").write_text("side,premium,losses\nproperty,300,150\nliability,100,70\n")
            assert json.loads(request(address, f"/state?after={state['id']}")[1])["headlines"][0][2] == "+10.0%"
        finally:
            server.terminate()


def test_only_its_own_pages_are_answered(small, preview):
    address = preview(small)
    port, typed = urlsplit(address).port, json.dumps({"cap:": "+10%"})
    as_json = {"Content-Type": "application/json"}
    for foreign in [
        {"Host": f"example.com:{port}"},
        {"Host": f"localhost.example.com:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.com"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ]:
        for path, body in [("/", None), ("/state", None), ("/pages?label=A", None), ("/what-if", typed)]:
            assert request(address, path, foreign | as_json, body)[0] == 403, (foreign, path)
    assert request(address, "/what-if", {"Content-Type": "text/plain"}, typed)[0] == 422
    assert [request(address, "/what-if", as_json, each)[0] for each in ("[1]", "{", '{"cap:": 1}')] == [422] * 3
    assert [request(address, each)[0] for each in ("/review.rules", "/data/classes.csv")] == [404] * 2
    assert json.loads(request(address, "/state")[1])["typed"] == {}
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert json.loads(request(address, "/what-if", own | as_json, typed)[1])["typed"] == {"cap:": "+10%"}


def test_a_port_that_is_taken(small, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", small, "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.status == 2 and "leave out --port" in outcome.err


@pytest.mark.parametrize("arguments", [["nowhere"], ["nm-package-2021", "--data", "nowhere"]])
def test_a_folder_that_is_missing(cli, arguments):
    outcome = cli("serve", *arguments)
    assert outcome.status == 2 and "`nowhere`" in outcome.err
