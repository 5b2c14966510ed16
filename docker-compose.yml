# docker compose up: the page is at http://127.0.0.1:8600, Grafana at :3000 and Prometheus at :9090.
# docs/deployment.md says how to use your own file or device, record a run and swap a service.

name: myoline

x-hardened: &hardened
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates

x-image: &image
  <<: *hardened
  image: myoline:local
  pull_policy: never # it is built here, and a registry's image of that name is a stranger's
  user: "10001:10001"
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]

# With --retry, a service that cannot start says why once and waits, unhealthy, instead of being restarted for ever.
x-service: &service
  <<: *image
  # Every service gets the same settings. One without a value here is taken from your shell or .env, if it is set.
  environment:
    MYOLINE_SOURCE: ${MYOLINE_SOURCE:-sim}
    MYOLINE_FS:
    MYOLINE_CHANNELS:
    MYOLINE_STREAM:
    MYOLINE_PEDAL:
    MYOLINE_REFERENCE:
    MYOLINE_SPEED:
    MYOLINE_DURATION:
    MYOLINE_LOOP:
    MYOLINE_CHUNK_MS:
    MYOLINE_CONTAMINATE:
    MYOLINE_SNR:
    MYOLINE_SEED:
    MYOLINE_METHOD:
    MYOLINE_LEARN:
    MYOLINE_BRAKE_MODEL:
    MYOLINE_DEADLINE_MS:
    MYOLINE_MAX_STREAMS:
    MYOLINE_IDLE_S:
    MYOLINE_REDIS: redis://:${MYOLINE_REDIS_PASSWORD:-}@redis:6379
    MYOLINE_ADDRESS: tcp://{service}:{port}
    MYOLINE_BIND: tcp://0.0.0.0:{port}
    MYOLINE_KEYS: /srv/keys
    MYOLINE_HTTP_HOST: 0.0.0.0 # of the container; the host publishes it on loopback
  volumes:
    - keys:/srv/keys:ro
    - cache:/srv/cache
    - ${MYOLINE_RECORDINGS:-./deploy/recordings}:/srv/recordings:ro
  networks: [inside]
  depends_on:
    keys: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

x-health: &health
  interval: 30s
  timeout: 10s
  start_period: 2m # the first start compiles the filters

services:
  # Builds the image, makes the CURVE keys on the first start, and exits.
  keys:
    <<: *image
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [myoline, keys, /srv/keys]
    volumes: ["keys:/srv/keys"]
    network_mode: none
    restart: "no"

  acquisition:
    <<: *service
    command: [myoline, serve, acquisition, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, acquisition] }
    networks: [inside, outside] # a device may be on your network

  contamination:
    <<: *service
    command: [myoline, serve, contamination, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, contamination] }

  rl-agent:
    <<: *service
    command: [myoline, serve, rl-agent, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, rl-agent] }

  denoiser:
    <<: *service
    command: [myoline, serve, denoiser, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, denoiser] }

  reward-classifier:
    <<: *service
    command: [myoline, serve, reward-classifier, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, reward-classifier] }

  brake-classifier:
    <<: *service
    command: [myoline, serve, brake-classifier, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, brake-classifier] }

  metrics:
    <<: *service
    command: [myoline, serve, metrics, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, metrics] }
    networks: [inside, outside]
    ports: ["127.0.0.1:${MYOLINE_PORT:-8600}:8600"]

  recorder:
    <<: *service
    command: [myoline, serve, recorder, --retry]
    healthcheck: { <<: *health, test: [CMD, myoline, health, recorder] }
    profiles: [recording] # deploy/compose/record.yml turns it on

  redis:
    <<: *hardened
    image: redis:8.2-alpine
    command: [redis-server, --appendonly, "yes", --protected-mode, "no", --requirepass, "${MYOLINE_REDIS_PASSWORD:-}"]
    volumes: ["models:/data"]
    networks: [inside]
    healthcheck: { test: [CMD, redis-cli, ping], interval: 5s }

  prometheus:
    <<: *hardened
    image: prom/prometheus:v3.5.0
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    networks: [outside]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    healthcheck: { test: [CMD, promtool, check, ready], interval: 30s }

  grafana:
    <<: *hardened
    image: grafana/grafana:12.1.1
    # Anyone on this machine may look. There is no account, so there is no password to keep.
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/myoline.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    networks: [outside]
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    healthcheck: { test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"], interval: 30s }

networks:
  inside: { internal: true }
  outside:

volumes:
  keys:
  cache:
  models:
  prometheus:
