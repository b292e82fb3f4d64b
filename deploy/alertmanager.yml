# Alerts are shown at http://127.0.0.1:9093. To be told of them, give this receiver a destination.
route:
  receiver: maintenance
  group_by: [alertname, asset]

receivers:
  - name: maintenance
