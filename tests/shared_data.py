"""The folder of real graphs and right answers that may lie beside the checkout."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SHARED_DATA", ROOT.parent / "shared" / "data"))
ANSWERS = json.loads((DATA / "answers.json").read_text()) if (DATA / "answers.json").exists() else {}

needs_data = pytest.mark.skipif(not ANSWERS, reason="the folder of real graphs (../shared/data) is absent")
slow = pytest.mark.skipif(
    not os.environ.get("KEMENY_SLOW_TESTS"), reason="it takes long: set KEMENY_SLOW_TESTS=1 to run it"
)
