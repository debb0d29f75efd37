# Scrapes the three roles on the ports that compose.yml publishes.
# The alert rules expect the job to be called purser.

global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: purser
    authorization:
      credentials_file: /etc/prometheus/purser-admin-token
    static_configs:
      - {targets: ["127.0.0.1:8080"], labels: {role: api}}
      - {targets: ["127.0.0.1:8081"], labels: {role: ingress}}
      - {targets: ["127.0.0.1:8082"], labels: {role: worker}}
