name: Amber
known-by: [[startTime, endTime, kwh, channelIdentifier]]
columns:
  startTime: time
  endTime: end
  channelIdentifier: channel
  kwh: {role: value, unit: kwh}
  quality: quality
  channelType: ignore
  spikeStatus: ignore
  type: ignore
qualities: {billable: actual}
stamps: start
