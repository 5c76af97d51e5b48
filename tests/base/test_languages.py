import copy
import json
import pickle
import re

import catalogues
import pytest
from support import run

from blocksim.base import languages
from blocksim.base.diagnostics import listed
from blocksim.base.languages import speaking, translated
from blocksim.base.messages import gettext, joined, known, sentence_case

CZECH = """
msgid ""
msgstr ""
"Content-Type: text/plain; charset=utf-8\\n"

msgid "Wrote {path}"
msgstr "Zapsáno: {path}"
"""


def german(text):
    with speaking("de"):
        return translated(text)


def test_a_message_is_its_english_text_until_it_is_shown():
    message = gettext("Wrote {path}", path=listed("abc"))
    with speaking("de"):
        assert json.dumps(message) == '"Wrote a, b and c"'
    assert german(message) == "a, b und c geschrieben"
    assert translated(message) == message


@pytest.mark.parametrize("carried", [copy.deepcopy, lambda text: pickle.loads(pickle.dumps(text))])
def test_a_message_survives_copies_and_other_processes(carried):
    message = "(" + sentence_case(joined("; ", ["x", listed("ab"), listed("cd", "or")])) + ")"
    assert german(carried(message)) == "(X; a und b; c oder d)"


def test_users_text_is_never_taken_for_a_template():
    assert german(gettext("Wrote {path}", path="{path} %s and")) == "{path} %s and geschrieben"
    assert german(known("title", "Wrote {path}")) == "Wrote {path}"


def test_numbers_are_written_as_the_language_does():
    assert german(gettext("{a:,} {b:.1f} {c}", a=1200, b=2.5, c="A.1,2")) == "1.200 2,5 A.1,2"


@pytest.mark.parametrize("name", ["de", "DE", "de-AT", "de_CH.UTF-8"])
def test_a_language_may_be_named_with_its_country(name):
    assert languages.code_of(name) == "de"


def test_an_unknown_language_is_refused_with_those_that_there_are(monkeypatch):
    assert "name one of: en, de" in run("prove", "x.boda", "--language", "../xx").stderr
    monkeypatch.setenv("BLOCKSIM_LANGUAGE", "xx")
    result = run("stations")
    assert result.exit_code == 2 and "BLOCKSIM_LANGUAGE" in result.stderr


def test_a_further_language_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "cs.po").write_text(CZECH, encoding="utf-8")
    monkeypatch.setattr(languages, "CATALOGUES", tmp_path)
    with speaking("cs"):
        assert translated(gettext("Wrote {path}", path=listed("ab"))) == "Zapsáno: a and b"


def placeholders(text):
    return set(re.findall(r"\{\w+|%\(\w+\)s|</?\w+", text))


@pytest.mark.parametrize("code", languages.available()[1:])
def test_every_message_has_a_translation_with_its_placeholders(code):
    catalogue, wanted = catalogues.read(code), [message for message in catalogues.messages_in_source() if message.id]
    found = [catalogue.get(message.id, message.context) for message in wanted]
    lacking = [m.id for m, own in zip(wanted, found, strict=True) if not own or not catalogues.is_translated(own)]
    assert not lacking, "run tools/catalogues.py, and translate these"
    assert len(catalogue) == len(wanted), "run tools/catalogues.py to drop what is no longer used"
    count = {"{number", "%(num)s"}
    for message in found:
        english = message.id[-1] if message.pluralizable else message.id
        for text in message.string if message.pluralizable else [message.string]:
            spare = count if message.pluralizable else set()
            assert placeholders(text) | spare == placeholders(english) | spare, message.id


def test_a_name_at_the_start_of_a_sentence_keeps_its_spelling():
    assert sentence_case(gettext("{first} and {last}", first="gO", last="gW")) == "gO and gW"
    assert sentence_case(gettext("did you mean {word}?", word="gO")) == "Did you mean gO?"
