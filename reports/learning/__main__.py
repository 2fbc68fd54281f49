"""Rebuild the forecast's learned.toml from a corpus folder. It needs the `learn` extra."""

import sys
from pathlib import Path

from bayes_srgm.release.waves.learned import SHIPPED
from reports.corpus import read_corpus
from reports.learning.training import learn

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python -m reports.learning CORPUS, a folder that holds series.csv and index.csv.")
    (text,) = learn(read_corpus(Path(sys.argv[1])), held_out=[set()])
    SHIPPED.write_text(text, encoding="utf-8")
    print(f"Wrote {SHIPPED.name}. Now measure it: make reports STUDY=forecasts CORPUS={sys.argv[1]}")
