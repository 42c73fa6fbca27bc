# Every alert is posted as JSON to one webhook. See docs/tasks/operator/monitoring.md.
route:
  receiver: webhook
  # No message mixes two BRPs, so a route with `matchers: ['brp="NAME"']` can send one its own.
  group_by: [alertname, area, brp]
  group_wait: 5s
  group_interval: 1m
  repeat_interval: 4h

receivers:
  - name: webhook
    webhook_configs:
      # Port 5001 of the machine that Compose runs on. Put your own address here.
      - url: http://host.docker.internal:5001/alerts
        send_resolved: true
