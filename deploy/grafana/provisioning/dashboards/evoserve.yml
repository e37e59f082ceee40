apiVersion: 1
providers:
  - name: Evoserve
    type: file
    options:
      path: /etc/grafana/dashboards
