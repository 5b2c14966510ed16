# Records the run: docker compose -f docker-compose.yml -f deploy/compose/record.yml up
# Every service is told, so that a replay waits for the recorder.

x-recording: &recording
  environment:
    MYOLINE_OUT: /srv/runs/${MYOLINE_RUN:-run}

services:
  acquisition: *recording
  contamination: *recording
  rl-agent: *recording
  denoiser: *recording
  reward-classifier: *recording
  brake-classifier: *recording
  metrics: *recording
  recorder:
    <<: *recording
    profiles: !reset []
    volumes: ["runs:/srv/runs"]

volumes:
  runs:
