name: Jemena or AusNet
known-by: [[NMI, CON/GEN, DATE]]
shape: row-per-day
columns:
  NMI: point
  CON/GEN: channel
  DATE: date
  value: {role: value, unit: kwh}
needs-zone: true  # Jemena's times follow daylight saving, and AusNet's don't
