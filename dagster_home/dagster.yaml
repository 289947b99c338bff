telemetry:
  enabled: false
# The dialog that asks for an email address.
nux:
  enabled: false
