import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from orecast.store.database import Database, insert_rows


@pytest.fixture
def database(tmp_path):
    return Database(tmp_path / "workspace.duckdb")


@pytest.mark.parametrize("words", ["cu", "block", "0", "", "*", "it's", 'a "b"', "'); DROP TABLE blocks; --", "é\\n?"])
def test_leading_text_is_stored_as_it_is(database, words):
    with database.writing() as db:
        insert_rows(db, "block_scenarios", [words, words, 0], {"block": [0, 1], "grade": [0.1, np.nan]})
    with database.reading() as db:
        rows = db.execute("FROM block_scenarios ORDER BY block").fetchall()
    assert rows == [(words, words, 0, 0, 0.1), (words, words, 0, 1, None)]


def test_a_transaction_lets_go_of_rows_once_they_are_inserted(database, monkeypatch):
    frames, make = [], pd.DataFrame.__init__

    def watched(frame, *arguments, **options):
        make(frame, *arguments, **options)
        frames.append(weakref.ref(frame))

    monkeypatch.setattr(pd.DataFrame, "__init__", watched)
    with database.writing() as db:
        for scenario in range(5):
            insert_rows(db, "block_scenarios", ["a", "cu", scenario], {"block": [0], "grade": [0.5]})
        gc.collect()
        assert len(frames) >= 5
        assert sum(frame() is not None for frame in frames) <= 1
