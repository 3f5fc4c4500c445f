# The demo's story, all made up. Each step says when the store learnt of it, so that there is a
# past for --known-at to look at. A step is in AEMO's store, unless it names another.
# It is recorded by the made-up user contracts.desk, unless `by` names another.
- on: 2024-06-17 09:00
  says: MIN-01, a minimum-demand contract, runs its year.
  append: minimum-demand/events.yaml
  meter: {MIN-01: minimum-demand/meter.nem12}
- on: 2024-10-29 15:00
  says: PEAK-01 is signed, for 8 MW.
  append: reliability-contract/1-signing.yaml
- on: 2025-11-03 10:00
  says: It misses a condition. AEMO cuts it to 6 MW, which forfeits a quarter of the Security.
  append: reliability-contract/2-conditions.yaml
  meter: {PEAK-01: reliability-contract/meter-2025.nem12}
- on: 2025-12-11 10:00
  says: An outage is notified late.
  append: reliability-contract/3-late-notice.yaml
- on: 2026-01-12 11:00
  says: Its end date turns out to have been mistyped, and is corrected.
  append: reliability-contract/4-correction.yaml
- on: 2026-01-27 09:00
  says: AGG-01, an aggregator of six sites, is called twice. Two of the sites let it down.
  append: aggregator/events.yaml
  meter: {AGG-01: aggregator/meter.nem12}
- on: 2026-02-05 16:00
  by: finance.desk
  says: AGG-01's books are closed for January.
  append: aggregator/close.yaml
- on: 2026-03-03 09:00
  says: A summer of activations and a failed test take PEAK-01 past 10% unavailable.
  append: reliability-contract/5-summer.csv
  meter: {PEAK-01: reliability-contract/meter-summer.nem12}
- on: 2026-04-02 09:00
  says: IRR-01, an interim reserve in the NEM, ends its season.
  append: interim-reserve/events.yaml
  meter: {IRR-01: interim-reserve/meter.nem12}
- on: 2026-04-14 09:00
  by: finance.desk
  says: PEAK-01's summer is invoiced and paid.
  append: reliability-contract/6-invoices.yaml
  backup: {PEAK-01: aemo.backup}
- on: 2026-04-15 14:00
  by: metering.desk
  says: One revised half hour of meter data changes January's payment and a termination date.
  meter: {PEAK-01: reliability-contract/meter-revised.nem12}
- on: 2026-04-20 11:00
  by: provider.desk
  says: The provider, which keeps a record of its own, disagrees with January's invoice.
  store: provider.db
  append:
    - reliability-contract/1-signing.yaml
    - reliability-contract/2-conditions.yaml
    - reliability-contract/6-invoices.yaml
    - provider/events.yaml
  meter:
    PEAK-01:
      - reliability-contract/meter-2025.nem12
      - reliability-contract/meter-summer.nem12
      - reliability-contract/meter-revised.nem12
- on: 2026-08-31 09:00
  says: GEN-01 and DSP-01, which hold Capacity Credits for a year, are tested.
  append: [facility/gen-01.yaml, facility/dsp-01.yaml, facility/retirement.yaml]
  meter: {GEN-01: facility/gen-01-meter.csv, DSP-01: facility/dsp-01-meter.csv}
  temperature: {GEN-01: facility/gen-01-temperature.csv}
- on: 2026-09-01 09:00
  says: BESS-01, a registered battery under the Reliability specification, is in service.
  append: reliability-spec/events.yaml
  meter: {BESS-01: reliability-spec/scada.csv}
- on: 2026-10-12 12:00
  says: PEAK-01's site closes, and AEMO terminates it.
  append: [reliability-contract/7-settlement.yaml, reliability-contract/8-termination.yaml]
- on: 2026-10-13 09:00
  says: SUM-01 starts its season on new terms, which a form file sets out.
  append: form-file/events.yaml
- on: 2026-11-10 12:00
  by: finance.desk
  says: Its last invoices are issued and paid.
  append: reliability-contract/9-last-invoices.yaml
