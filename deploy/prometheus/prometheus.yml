global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: gridsettle
    authorization:
      credentials_file: token  # an operator's, in a file beside this one
    static_configs:
      - targets: ["worker-1:8640", "worker-2:8640"]
