"""How often "did you mean" is right for real misspellings, and silent for unrelated words.

Needs `pip install codespell`, whose dictionary lists misspellings that were found in people's texts.
"""

import random
import re
from importlib.resources import files

from blocksim.base import bundled
from blocksim.base.diagnostics import did_you_mean


def rates(known, typos, unrelated):
    hints = [(did_you_mean(typo, known), right) for typo, right in typos]
    right = sum(hint == f"did you mean {word}?" for hint, word in hints)
    wrong = sum(bool(hint) for hint, _ in hints) - right
    false = sum(bool(did_you_mean(word, known)) for word in unrelated)
    return (
        f"{len(typos)} misspellings: {right / len(typos):.1%} right, {wrong / len(typos):.1%} wrong; "
        f"{len(unrelated)} unrelated words: {false / len(unrelated):.1%} get a suggestion"
    )


def main():
    rows = (files("codespell_lib") / "data" / "dictionary.txt").read_text(encoding="utf-8").splitlines()
    pairs = [tuple(row.split("->")) for row in rows if re.fullmatch("[a-z]+->[a-z]+", row)]
    words, choice = sorted({right for _, right in pairs}), random.Random(0)
    keywords = set(re.findall(r'"([a-z]+)"i', (bundled.folder("grammars") / "station.lark").read_text()))
    for title, known in (("keywords", keywords), ("200 words as names", set(choice.sample(words, 200)))):
        unrelated = [word for word in words if not any(word.startswith(k) or k.startswith(word) for k in known)]
        typos = [pair for pair in pairs if pair[1] in known and pair[0] not in known]
        print(f"{title}: {rates(known, typos, choice.sample(unrelated, 1500))}")


if __name__ == "__main__":
    main()
