# The two planes as two containers on one data folder. docs/deployment.md walks through it.
version: "3.9"

x-plane: &plane
  image: acre # built from deploy/Dockerfile
  pull_policy: never
  environment:
    ACRE_CONTROL_SECRET: ${ACRE_CONTROL_SECRET:?choose a secret for the control port}
    ACRE_DATAPLANE_ADDRESS: 172.28.92.3:8892
    # A container's resolver knows no other port.
    ACRE_DNS_PORT: 53
    ACRE_ADVERTISE_ARM_IP: 172.28.92.2
    ACRE_ADVERTISE_IP: 172.28.92.3
  volumes:
    - data:/data
  read_only: true
  tmpfs:
    - /tmp:uid=10001,mode=700
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 15s

services:
  controlplane:
    <<: *plane
    command: [controlplane]
    healthcheck:
      test: [CMD, acre, health, controlplane]
    ports:
      - 127.0.0.1:8898:8898
      - 127.0.0.1:8899:8899
    networks:
      default:
        ipv4_address: 172.28.92.2

  dataplane:
    <<: *plane
    command: [dataplane]
    healthcheck:
      test: [CMD, acre, health, dataplane]
    ports:
      - 127.0.0.1:8892:8892
    networks:
      default:
        ipv4_address: 172.28.92.3

  # Any client needs the same two things: acre's DNS server, and its CA.
  client:
    image: gcr.io/go-containerregistry/crane
    profiles: [client]
    dns: 172.28.92.2
    environment:
      SSL_CERT_FILE: /acre/ca.pem
    volumes:
      - data:/acre:ro
    # Of the data folder's files, only the CA's certificate is readable by another user.
    user: "65532"
    depends_on:
      controlplane:
        condition: service_healthy
      dataplane:
        condition: service_healthy

networks:
  default:
    ipam:
      config:
        - subnet: 172.28.92.0/24
          # Other containers get their addresses here, clear of the planes'.
          ip_range: 172.28.92.128/25
          gateway: 172.28.92.1

volumes:
  data:
