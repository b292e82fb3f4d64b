global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: wearwatch
    authorization:
      credentials_file: /run/secrets/read_token
    static_configs:
      - targets: ["worker-1:8080", "worker-2:8080"]
