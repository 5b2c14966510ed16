"""`--services` against the topology and the other flags."""

import pytest

from myoline import MyolineError
from myoline_services.selection import check_can_serve, complete_services
from myoline_services.settings import Settings

CHAIN = ["acquisition", "contamination", "rl-agent", "denoiser"]


@pytest.mark.parametrize(
    ("services", "flags", "running", "words"),
    [
        (["acquisition", "denoiser"], {}, CHAIN, "contamination (for rl-agent), rl-agent (for denoiser)"),
        (["metrics"], {}, [*CHAIN, "metrics"], "denoiser (for metrics)"),
        (CHAIN, {"out": "run"}, [*CHAIN, "recorder"], "recorder (for --out)"),
        (CHAIN, {"lsl_out": True}, [*CHAIN, "lsl-output"], "lsl-output (for --lsl-out)"),
        (CHAIN, {"learn": True}, [*CHAIN, "reward-classifier"], "(for --learn)"),
        (CHAIN, {"hold": True}, [*CHAIN, "metrics"], "(for --hold)"),
        (["acquisition"], {"contaminate": ["mains"]}, CHAIN[:2], "(for --contaminate)"),
        (["acquisition"], {"method": "hum"}, CHAIN, "(for --method)"),
        (["acquisition"], {"brake_model": "mine"}, [*CHAIN, "brake-classifier"], "(for --brake-model)"),
        (CHAIN, {"http_host": "192.0.2.1"}, CHAIN, "--http-host has no effect"),
    ],
)
def test_up_adds_what_is_missing_and_says_so(services, flags, running, words):
    settings = Settings(services=services, **flags)
    [line] = complete_services(settings)
    assert words in line
    assert settings.running() == running
    for name in running:
        check_can_serve(name, settings)


@pytest.mark.parametrize("services", [[], CHAIN[:2], [*CHAIN, "metrics"], [*CHAIN, "brake-classifier", "denoiser"]])
def test_a_list_that_works_is_left_alone(services):
    settings = Settings(services=services)
    assert complete_services(settings) == []
    assert settings.services == list(dict.fromkeys(services))


def test_a_recorder_with_nowhere_to_write_is_refused():
    with pytest.raises(MyolineError, match="Pass --out"):
        complete_services(Settings(services=[*CHAIN, "recorder"]))


def test_serve_refuses_a_service_that_would_get_no_input_and_warns_of_an_unserved_flag(caplog):
    with pytest.raises(MyolineError, match="denoiser takes its input from rl-agent"):
        check_can_serve("denoiser", Settings(services=["acquisition", "denoiser"]))
    settings = Settings(services=CHAIN, out="run")
    check_can_serve("recorder", settings)  # as an observer
    assert not caplog.messages
    check_can_serve("denoiser", settings)
    assert caplog.messages == ["--out needs recorder, which --services (MYOLINE_SERVICES) leaves out. Add it."]
    assert settings.running() == CHAIN
