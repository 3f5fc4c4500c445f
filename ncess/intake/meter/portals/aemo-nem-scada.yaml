name: AEMO's NEM SCADA
known-by: [[SETTLEMENTDATE, DUID, SCADAVALUE]]
columns:
  SETTLEMENTDATE: time
  DUID: point
  SCADAVALUE: {role: value, direction: injection, unit: mw}
stamps: end
minutes: 5
zone: AEST
