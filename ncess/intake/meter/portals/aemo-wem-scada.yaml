name: AEMO's WEM SCADA
known-by: [[Dispatch Interval, Facility Code, Average MWh]]
columns:
  Dispatch Interval: time
  Facility Code: point
  Average MWh: {role: value, direction: injection, unit: mwh}
stamps: start
minutes: 5
