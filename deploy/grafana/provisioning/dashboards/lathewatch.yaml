apiVersion: 1

providers:
  - name: lathewatch
    folder: lathewatch
    type: file
    options:
      path: /etc/grafana/dashboards
