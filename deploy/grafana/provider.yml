apiVersion: 1
providers:
  - name: Wearwatch
    folder: Wearwatch
    type: file
    options: {path: /etc/grafana/dashboards}
