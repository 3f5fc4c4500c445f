name: the Bureau of Meteorology
known-by: [[aifstime_utc, air_temp]]
columns:
  aifstime_utc: time
  air_temp: temperature
stamps: start
zone: UTC
