import re

import pytest

import mmpp_core as mc
from mmpp_views.pages.multiplexer.case import Case

LINE, PACKET = mc.VoiceLine(), mc.Deterministic(1 / 3)


def test_with_no_options_it_sizes_the_voice_link_with_on_off_lines(command):
    outcome = command("plan")
    words = " ".join(outcome.out.split())
    for text in ("1.536 Mb/s", "P(wait > 10 ms) at most 0.001", "lines 101", "Poisson 121"):
        assert text in words
    assert not outcome.err


def test_the_two_state_fit_comes_with_a_warning(command):
    outcome = command("plan", "--two-state", "--json")
    assert (outcome.json()["model"], outcome.json()["value"]) == ("two-state", 109)
    outcome = command("plan", "--two-state")
    assert "optimistic" in outcome.err


def test_the_link_rate_is_the_librarys_in_kilobits(command):
    options = "--find link --sources 40 --link 768 --packet 32 --data 0.5 --line 20:300:600 --json"
    answer = command("plan", *options.split()).json()
    line = mc.VoiceLine(interval=20, mean_talk=300, mean_silence=600)
    data = 0.5, mc.Exponential(50 * 8 / 768)
    plan = mc.least_link_rate(line, 40, PACKET, 1e-3, wait=10, link_rate=768, data=data)
    assert (answer["value"], answer["poisson"]) == pytest.approx((plan.value, plan.poisson))


def test_a_buffer_is_for_the_pages_probability_unless_another_is_given(command):
    arguments = "plan", "--find", "buffer", "--sources", "90", "--json"
    assert command(*arguments).json()["target"]["probability"] == Case().share
    outcome = command(*arguments, "--probability", "1e-9")
    assert outcome.json()["value"] == mc.least_buffer(LINE, 90, PACKET, 1e-9).value
    assert not outcome.err


@pytest.mark.parametrize("source", ["voice", "matrices"])
def test_the_defaults_are_the_multiplexer_pages(command, tmp_path, source):
    case, model = Case(source=source, data=100), []
    if not case.voice:
        mc.write_model(case.sender, tmp_path / "m.json")
        model = [tmp_path / "m.json"]
    rate, data = case.traffic.data
    answer = command("plan", *model, "--data", rate, "--json").json()
    plan = mc.max_sources(
        case.sender, case.traffic.service, case.share, wait=case.wait, data=(rate, data)
    )
    assert (answer["value"], answer["achieved"]) == pytest.approx((plan.value, plan.achieved))


def test_a_least_rate_is_rounded_up_and_stands_under_no_other_rate(command):
    arguments = "plan", "--find", "link", "--sources", "40"
    words = " ".join(command(*arguments).out.split())
    assert "Packets Deterministic, mean 64 bytes" in words
    assert "1.536" not in words
    printed = float(re.search(r"Least link rate (\S+) kb/s", words)[1])
    assert 0 <= printed - command(*arguments, "--json").json()["value"] < 0.1


def test_too_many_copies_of_a_model_can_be_estimated(command, tmp_path):
    mc.write_model(mc.MMPP([[-1, 1, 0], [1, -2, 1], [0, 2, -2]], [0, 2, 8]), tmp_path / "m.json")
    arguments = ["plan", str(tmp_path / "m.json"), "--probability", "1e-9", "--buffer", "100"]
    assert "--mean" in command(*arguments).err
    refused = command(*arguments, "--mean", "1/6000")
    assert refused.code == 2
    assert "793,170 lumped states, and the limit is 5,000. Add --estimate" in refused.err
    words = " ".join(command(*arguments, "--mean", "1/6000", "--estimate").out.split())
    assert "Estimate Most sources 1,258" in words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sources 5", "--find buffer or --find link"),
        ("--find link", "--sources 100"),
        ("--find buffer --sources 140", "at most 136 sources"),
        ("--find buffer --sources 5 --wait 3", "neither"),
        ("--wait 3 --buffer 9", "one of --wait and --buffer"),
        ("--loss", "--loss needs a buffer"),
        ("--line 16:352", "three times"),
        ("--link 64 --mean 1", "only one"),
        ("--data -1", "--data is -1"),
        ("voice-60 --wait 1 --two-state", "voice line"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, options, message):
    outcome = command("plan", *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_an_approximate_answer_is_headed_as_an_estimate_with_its_reason(command):
    case = "plan", "--find", "buffer", "--sources", "75", "--data", "3.75", "--data-packet", "10"
    exact = command(*case, "--json").json()
    assert (exact["value"], exact["estimate"], exact["warnings"]) == (36, False, [])
    rough = command(*case, "--loss", "--probability", "1e-7")
    assert "Estimate" in rough.out
    assert "the loss is an estimate" in " ".join(rough.err.split())


TWO = ("--class", "2:10:40:0.5", "--class", "3:1:4:0.25", "--mean", 1, "--buffer", 10)


def test_two_classes_get_the_librarys_answers_and_their_region(command):
    found = command("plan", *TWO, "--probability", 0.01, "--data", 0.01, "--json").json()
    classes = [(mc.on_off(1, 10, 40, 0.5), 2), (mc.on_off(1, 1, 4, 0.25), 3)]
    asked = {"service": mc.Exponential(1), "probability": 0.01, "buffer": 10, "data_rate": 0.01}
    more, region = mc.admit(classes, **asked).one_more, mc.admissible_region(classes, **asked)
    assert [x["probability"] for x in found["one_more"]] == [x.probability for x in more]
    assert [x["most"] for x in found["boundary"]] == [x.most for x in region.boundary]
    words = " ".join(command("plan", *TWO, "--probability", 0.01).out.split())
    assert re.search(r"As given Yes Exact 0\.35 \S+ One more of class 1 No", words)
    assert "0 11 Exact" in words


def test_one_class_of_voice_lines_is_the_plain_plan(command):
    found = command("plan", "--class", "101:voice", "--json").json()
    assert found["now"]["probability"] == pytest.approx(0.0007302, rel=1e-3)
    assert (found["one_more"][0]["fits"], found["boundary"]) == (False, None)


def test_an_estimate_for_classes_is_not_shown_as_sure(command):
    outcome = command("plan", *TWO, "--estimate")
    assert "Perhaps" in outcome.out
    assert not re.search(r"\b(Yes|No|Exact)\b", outcome.out)
    assert "never sure" in outcome.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--region"], "there are none"),
        (["--class", "1:voice"] * 9, "9 times, and the limit is 8"),
        (["--class", "1:voice", "--class", "1:seconds.json"], "'ms' and class 2 in 's'"),
        (["--class", "voice"], "such as 50:voice"),
        (["--class", ""], "such as 50:voice"),
        (["--class", "2:1:0:1"], "above 0"),
        (["--class", "2:voice", "--region"], "needs two classes"),
        (["--class", "2:voice", "--loss"], "--loss is for one kind"),
    ],
)
def test_bad_classes_are_refused(command, flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mc.write_model(mc.poisson(1, unit="s"), "seconds.json")
    outcome = command("plan", *flags)
    assert outcome.code == 2
    assert words in outcome.err


def test_a_class_that_borrows_its_unit_says_so(command, tmp_path):
    mc.write_model(mc.on_off(1, 10, 40, 0.05), path := tmp_path / "bare.json")
    outcome = command("plan", "--class", "5:voice", "--class", f"2:{path}", "--no-region")
    assert "bare.json has no time unit, so it is taken to be in ms" in outcome.err
