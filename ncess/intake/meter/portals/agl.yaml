name: AGL
known-by: [[NMI, RegisterCode, StartDate, EndDate, ProfileReadValue]]
columns:
  NMI: point
  RegisterCode: channel
  StartDate: time
  EndDate: end
  ProfileReadValue: {role: value, unit: kwh}
  RegisterReadValue: ignore
  RateTypeDescription: ignore
stamps: start
