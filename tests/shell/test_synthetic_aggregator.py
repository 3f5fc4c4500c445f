"""The benchmark's aggregator is built without files, and must be what importing them gives."""

import runpy
from datetime import timedelta

from support import ROOT

import ncess


def test_it_equals_a_store_made_by_daily_imports(store, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/dev")
    module = runpy.run_path(str(ROOT / "scripts/dev/synthetic_aggregator.py"))
    made = module["Aggregator"](sites=2, days=16, activations=1, reductions=1)
    made.build(tmp_path / "built.db")
    store.append(made.events(), contract="AGG")
    for day in (made.first + timedelta(number) for number in range(made.days)):
        made.write_nem12(tmp_path / f"{day}.csv", day)
        store.import_meter("AGG", tmp_path / f"{day}.csv")

    def imports(held):
        fields = (row["fields"] for row in held.log("AGG").rows if "MeterData" in row["type"])
        return [(each["index"], each["blocks"], each["readings"]) for each in fields]

    with ncess.Store.open(tmp_path / "built.db") as built:
        assert imports(built) == imports(store)
        assert len(imports(built)) == 16 + 12
