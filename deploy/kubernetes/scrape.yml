global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  # The headless service has an address for each shard, so Prometheus needs no access to the cluster's API.
  - job_name: myoline
    dns_sd_configs:
      - { names: [pipeline], type: A, port: 8600, refresh_interval: 10s }
