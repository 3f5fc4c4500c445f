name: AEMO's WEM SCADA
known-by: [[dispatchInterval, code, quantity]]
columns:
  dispatchInterval: time
  code: point
  quantity: {role: value, direction: injection, unit: mwh}
stamps: start
minutes: 5
