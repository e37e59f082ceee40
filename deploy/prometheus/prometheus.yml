global:
  scrape_interval: 30s
  # Longer than the API waits for a store that hangs, which so shows as the store's fault and not the API's.
  scrape_timeout: 25s
  evaluation_interval: 30s

rule_files:
  - recording.yml
  - alerts.yml

scrape_configs:
  - job_name: evoserve
    # Without a key of the scope `metrics`, the series for each job are left out.
    authorization:
      credentials_file: /run/secrets/metrics-key
    # The name has an address for each API container.
    dns_sd_configs:
      - names: [api]
        type: A
        port: 8000
