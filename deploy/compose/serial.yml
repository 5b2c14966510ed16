# Lets acquisition open a board on a serial port:
#   MYOLINE_SOURCE=brainflow:... docker compose -f docker-compose.yml -f deploy/compose/serial.yml up

services:
  acquisition:
    devices: ["${MYOLINE_SERIAL:-/dev/ttyUSB0}"]
    group_add: [dialout]
