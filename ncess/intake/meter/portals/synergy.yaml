name: Synergy
known-by:
  - [Date, Time, Usage already billed]
  - [Date, Time, Usage not yet billed]
  - [Date, Time, Usage already billed (kWh)]
  - [Date, Time, Usage not yet billed (kWh)]
columns:
  Date: date
  Time: time
  Usage already billed:
    {role: value, direction: withdrawal, unit: kwh, channel: Usage, optional: true}
  Usage not yet billed:
    {role: value, direction: withdrawal, unit: kwh, channel: Usage, optional: true}
  Generation:
    {role: value, direction: injection, unit: kwh, channel: Generation, optional: true}
  Usage already billed (kWh):
    {role: value, direction: withdrawal, unit: kwh, channel: Usage, optional: true}
  Usage not yet billed (kWh):
    {role: value, direction: withdrawal, unit: kwh, channel: Usage, optional: true}
  Generation (kWh):
    {role: value, direction: injection, unit: kwh, channel: Generation, optional: true}
stamps: start
accept: [overlaps]  # billed and unbilled usage add up
