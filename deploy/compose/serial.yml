# Lets acquisition open a board on a serial port:
#   MYOLINE_SOURCE=serial:/dev/ttyUSB0 MYOLINE_FS=1000 docker compose -f docker-compose.yml -f deploy/compose/serial.yml up
# A brainflow: source works too. MYOLINE_SERIAL names another port.

services:
  acquisition:
    devices: ["${MYOLINE_SERIAL:-/dev/ttyUSB0}"]
    group_add: [dialout]
