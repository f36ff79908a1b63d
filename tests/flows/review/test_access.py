import pytest
from fastapi import FastAPI, Request
from fastapi.testclient import TestClient

from flows.review.access import MOST_BYTES, Gate, password_for
from flows.review.settings import ReviewSettings
from warehouse.errors import InputError

HOME = "http://127.0.0.1:4300"


def client(password=None):
    app = FastAPI()
    app.middleware("http")(Gate(password))

    @app.api_route("/", methods=["GET", "POST"])
    def user(request: Request):
        return request.state.user

    return TestClient(app, base_url=HOME)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": HOME, "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:8000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Length": str(MOST_BYTES + 1)}, 413),
    ],
)
def test_only_json_from_the_pages_or_a_program_may_write(headers, status):
    assert client().post("/", json={}, headers=headers).status_code == status


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("other.example", 403), ("127.0.0.1.example", 403)],
)
def test_without_a_password_another_sites_name_cannot_even_read(host, status):
    assert client().get("/", headers={"Host": host}).status_code == status


def test_the_password_lets_a_planner_in_under_their_own_name():
    pages = client("made-up wörd")
    for refused in ({}, {"auth": ("Ann", "wrong")}, {"headers": {"Authorization": "Basic ?"}}):
        assert pages.get("/", **refused).status_code == 401
    answer = pages.get("/", auth=("Zoë", "made-up wörd"), headers={"Host": "planning.example"})
    assert answer.json() == "Zoë"


def test_no_answer_can_be_framed():
    for answer in (client().get("/"), client("made-up").get("/")):
        assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


def test_another_address_than_loopback_needs_the_password_that_the_settings_name(monkeypatch):
    settings = ReviewSettings(host="0.0.0.0", password_env="PLANNERS")
    monkeypatch.setenv("PLANNERS", "")
    with pytest.raises(InputError, match="Set PLANNERS"):
        password_for(settings)
    monkeypatch.setenv("PLANNERS", "made-up")
    assert password_for(settings) == "made-up"
