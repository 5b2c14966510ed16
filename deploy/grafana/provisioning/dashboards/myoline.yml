apiVersion: 1
providers:
  - name: myoline
    type: file
    options: { path: /etc/grafana/dashboards }
