name: AEMO's WEM SCADA before October 2023
known-by:
  - [Trading Interval, Facility Code, Energy Generated (MWh)]
  - [Trading Interval, Facility Code, EOI Quantity (MW)]
columns:
  Trading Interval: time
  Facility Code: point
  Energy Generated (MWh): {role: value, direction: injection, unit: mwh}
  EOI Quantity (MW): {role: end-value, direction: injection, unit: mw, optional: true}
stamps: start
minutes: 30
